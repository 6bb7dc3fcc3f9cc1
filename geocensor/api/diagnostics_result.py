"""What the diagnostics of a model found."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

TABLES = ("marginal", "variograms", "asymmetry", "copula_density", "goodness")


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """The tables of `diagnose`. Printing it gives the command's text.

    Each sets the wells (`empirical`) beside what the method expects of them (`model`, NaN where it
    expects nothing). A lag class holds the `pairs` of wells from `nearest` to below `farthest`
    metres apart, at a mean `distance`.

    Attributes
    ----------
    marginal : the share of results at or below each `value`. `predicted` is the mean of the wells'
        leave-one-out distributions.
    variograms : by `kind`, what it is `of`, `direction` (NaN for all) and lag class. `sill` is the
        variance of the wells.
    asymmetry : by lag class. Above the model's, high values cluster more than it expects.
    copula_density : by lag class and two bins of rank, `u_low` to `u_high` and `v_low` to `v_high`.
    goodness : the Cramer-von Mises (`cvm`) and Kolmogorov-Smirnov (`ks`) statistics and their
        p-values by lag class. The last row is of all classes together.
    compared : what the ranks are of.
    detrended : whether the marginal is of the results less a trend.
    notes : how to read the tables, and why any is empty.
    """

    marginal: pd.DataFrame
    variograms: pd.DataFrame
    asymmetry: pd.DataFrame
    copula_density: pd.DataFrame
    goodness: pd.DataFrame
    compared: str
    notes: tuple[str, ...]
    method: str
    name: str | None = None
    unit: str | None = None
    detrended: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Fit for JSON: a table is a list of rows, and an undefined number is None."""
        found: dict[str, Any] = {"method": self.method, "name": self.name, "units": self.unit}
        found |= {"compared": self.compared, "notes": list(self.notes)}
        for title in TABLES:
            text = json.dumps(getattr(self, title).to_dict("records"))
            found[title] = json.loads(text, parse_constant=lambda word: None)
        return found

    def __repr__(self) -> str:
        from geocensor.api.diagnostics_text import as_text

        return as_text(self)
