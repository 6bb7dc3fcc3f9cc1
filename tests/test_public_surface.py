"""Public names stay for good, so every change to them must be made on purpose.

To add one, describe it in docs/api.md and run `python -m tests.test_public_surface`.
"""

import ast
import dataclasses
import inspect
import re
from pathlib import Path

import click

import geocensor as gc
from geocensor.api.diagnostics_result import Diagnostics
from geocensor.api.quantities import EXTRA_BANDS, Quantities
from geocensor.api.validation_result import Validation
from geocensor.cli.main import main
from geocensor.dependence import correlation
from geocensor.dependence.copulas import COPULA_NAMES, Copula
from geocensor.marginals import families
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.marginal import Marginal
from geocensor.methods.settings import METHODS
from geocensor.raster.pyramid import BandStatistics
from geocensor.wells.options import Options

PINNED = Path(__file__).with_name("public_surface.txt")
PAGE = Path(__file__).parents[1] / "docs" / "api.md"

WHOLLY_PUBLIC = (gc.CopulaModel, gc.SeriesModel, Validation, Diagnostics)
# The numerical code uses these classes too. Their other members are private.
PARTLY_PUBLIC = {
    BandStatistics: ("minimum", "maximum", "mean", "sd", "valid", "negative"),
    Copula: ("describe",),
    correlation.Correlation: ("nugget", "structures", "describe"),
    Distribution: ("mean", "sd", "pdf", "cdf", "exceedance", "quantile"),
    Marginal: ("to_score", "from_score", "describe"),
}


def call(name, function):
    """A call's parameters and defaults, without annotations."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}".replace("'", '"')


def members(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    found = dict.fromkeys(field.name for field in fields) | vars(kind)
    for name in PARTLY_PUBLIC.get(kind) or [name for name in found if not name.startswith("_")]:
        yield call(name, found[name]) if inspect.isfunction(found[name]) else name


def words_of(command):
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            yield from (*parameter.opts, *parameter.secondary_opts)


def surface():
    """Pairs of an owner and one of its names."""
    for name in gc.__all__:
        value = getattr(gc, name)
        raised = isinstance(value, type) and issubclass(value, Exception)
        yield "gc", name if raised else call(name, value)
    for kind in (*WHOLLY_PUBLIC, *PARTLY_PUBLIC):
        yield from ((kind.__name__, member) for member in members(kind))
    for name in main.list_commands(None):
        yield "geocensor", name
        yield from ((f"geocensor {name}", word) for word in words_of(main.get_command(None, name)))
    choices = {
        "reading": [field.name for field in dataclasses.fields(Options)],
        "method": METHODS,
        "copula": COPULA_NAMES,
        "marginal": families.FAMILIES,
        "correlation": correlation.FAMILIES,
        "band": [band.name for band in Quantities((50,), (0.9,), EXTRA_BANDS).bands("", "")],
    }
    yield from ((owner, name) for owner, names in choices.items() for name in names)


def lines():
    return sorted(f"{owner}: {name}" for owner, name in surface())


def test_the_surface_is_as_pinned():
    assert lines() == PINNED.read_text("utf-8").splitlines()


def test_the_manual_names_all_of_it():
    quoted = set(re.findall("`([^`]+)`", PAGE.read_text("utf-8")))
    assert [name for _, name in surface() if name not in quoted] == []


def test_editors_see_the_lazy_names():
    stub = ast.parse(Path(gc.__file__).with_suffix(".pyi").read_text("utf-8"))
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom)]
    seen = {alias.asname: line.module for line in imports for alias in line.names}
    assert seen == {name: getattr(gc, name).__module__ for name in gc.__all__}


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in lines()), "utf-8")
