"""What a validation found."""

import json
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from geocensor.base.errors import require_choice
from geocensor.scoring.scores import LOSSES


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """The tables of `validate`. Printing it gives the command's text. Undefined scores are NaN.

    Attributes
    ----------
    scores : a row for each method.
    differences : each `score` of each `method` minus that of each `other` one, with its
        `standard_error` and the share of wells at which the method `wins`.
    classification : by threshold and method, the Brier score and the wells on the wrong side.
    pit : each method's histogram of the probability integral transform. 0.1 is right.
    predictions : a row for each method and scored well. The index is the well's row.
    folds, notes : how the wells were split, and what the scores assume.
    learning_curve, worth : with `worth=True`, error by number of wells and what it amounts to.
    censoring : with `censoring=True`, by method and share of non-detects.
    """

    scores: pd.DataFrame
    differences: pd.DataFrame
    classification: pd.DataFrame
    pit: pd.DataFrame
    predictions: gpd.GeoDataFrame
    folds: str
    notes: tuple[str, ...]
    name: str | None = None
    unit: str | None = None
    learning_curve: pd.DataFrame | None = None
    worth: pd.DataFrame | None = None
    censoring: pd.DataFrame | None = None

    @property
    def wells(self) -> int:
        """The number of wells scored."""
        return len(self.predictions) // len(self.scores)

    def wins(self, score: str = "crps") -> pd.DataFrame:
        """The share of wells at which the row's method has a lower loss than the column's."""
        require_choice("score", score, LOSSES)
        pairs = self.differences[self.differences["score"] == score]
        table = pairs.pivot(index="method", columns="other", values="wins").astype(float)
        return table.reindex(index=self.scores.index, columns=list(self.scores.index))

    def to_dict(self) -> dict[str, Any]:
        """All but the predictions, fit for JSON: an undefined number is None."""
        methods = {
            name: _plain(row) | {"pit": list(_plain(self.pit.loc[name]).values())}
            for name, row in self.scores.iterrows()
        }
        found: dict[str, Any] = {"methods": methods, "name": self.name, "units": self.unit}
        found |= {"wells": self.wells, "folds": self.folds, "notes": list(self.notes)}
        for title in ("differences", "classification", "learning_curve", "worth", "censoring"):
            if (table := getattr(self, title)) is not None:
                found[title] = [_plain(row) for row in table.to_dict("records")]
        return found

    def __repr__(self) -> str:
        from geocensor.api.validation_text import as_text

        return as_text(self)


def _plain(row: Any) -> dict[str, Any]:
    return json.loads(json.dumps(dict(row)), parse_constant=lambda word: None)
