"""Diagnostics as plain text."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from geocensor.api.diagnostics_result import Diagnostics
from geocensor.api.validation_text import table_text, wrapped

_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_REJECTED = 0.05


def as_text(found: Diagnostics) -> str:
    subject = f" of {found.name}" * bool(found.name) + f" in {found.unit}" * bool(found.unit)
    heading = f"{found.method} beside the wells{subject}. Ranks are of {found.compared}."
    parts = [wrapped(heading), _marginal(found.marginal), *_variograms(found.variograms)]
    if len(found.asymmetry):
        title = "Asymmetry x 1,000 (above the model's, high values cluster more than it expects)"
        table = found.asymmetry
        scaled = (1000 * table[["empirical", "model"]]).rename(columns={"empirical": "wells"})
        parts.append(table_text(title, pd.concat([_lags(table), scaled], axis=1)))
    parts += [*_goodness(found.goodness), "\n".join(map(wrapped, found.notes))]
    return "\n\n".join(filter(None, parts))


def _marginal(table: pd.DataFrame) -> str:
    table = table.dropna(subset="empirical")
    rows = np.minimum(np.searchsorted(table["empirical"], _LEVELS), len(table) - 1)
    shown = table.iloc[np.unique([0, *rows])].rename(columns={"empirical": "wells"})
    shown["value"] = shown["value"].map("{:.4g}".format)
    title = "Share of results at or below a value (predicted: the mean leave-one-out distribution)"
    return table_text(title, shown)


def _variograms(table: pd.DataFrame) -> Iterator[str]:
    everywhere = table[table["direction"].isna()]
    if not len(everywhere):
        return
    curves = [(f"{kind}, of {of}", rows) for (kind, of), rows in _by_kind(everywhere)]
    shares = [
        (rows[["empirical", "model"]] / (rows["sill"].iloc[0] or 1))
        .set_axis([f"wells {number}", f"model {number}"], axis=1)
        .reset_index(drop=True)
        for number, (_, rows) in enumerate(curves, 1)
    ]
    key = "; ".join(f"{number}: {name}" for number, (name, _) in enumerate(curves, 1))
    title = textwrap.fill(f"Variograms, as shares of the wells' variance. {key}.", 100)
    yield table_text(title, pd.concat([_lags(curves[0][1]), *shares], axis=1))


def _by_kind(table: pd.DataFrame) -> pd.api.typing.DataFrameGroupBy:
    return table.groupby(["kind", "of"], sort=False)


def _goodness(table: pd.DataFrame) -> Iterator[str]:
    if not len(table):
        return
    shown = _lags(table).assign(
        **{"Cramer-von Mises": table["cvm_p"].map("{:.3f}".format)},
        **{"Kolmogorov-Smirnov": table["ks_p"].map("{:.3f}".format)},
    )
    shown.loc[len(shown) - 1, "metres"] = "all together"
    yield table_text("Goodness of fit of the copula (p-values)", shown)
    if (chance := table["cvm_p"].iloc[-1]) <= _REJECTED:
        yield wrapped(
            f"The wells depart from this copula by more than chance (p = {chance:.3f}). With many "
            "wells even a harmless departure shows: `validate` tells if another predicts better."
        )
    else:
        yield f"The test finds no clear departure from this copula (p = {chance:.3f})."


def _lags(table: pd.DataFrame) -> pd.DataFrame:
    digits = 0 if table["farthest"].min() >= 10 else 2
    ends = zip(table["nearest"], table["farthest"], strict=True)
    spans = [f"{near:,.{digits}f} to {far:,.{digits}f}" for near, far in ends]
    return pd.DataFrame({"metres": spans, "pairs": [f"{count:,}" for count in table["pairs"]]})
