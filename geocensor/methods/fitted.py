"""The one interface of all methods: wells become a distribution at any place."""

from abc import ABC, abstractmethod
from importlib import import_module

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.dependence.copulas import Copula
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.field import Field
from geocensor.marginals.distributions import Distribution, Truncated
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.transformed import Transformed
from geocensor.methods.kriging_options import notify_unused
from geocensor.methods.settings import METHODS, Settings
from geocensor.methods.sites import Neighbourhood, Sites, Wells

FEWEST_MEASURED = 5
FEW_MEASURED = 30
_MOSTLY_CENSORED = 0.85


class Fitted(ABC):
    """A fitted method. Subclasses are stored dataclasses, and safe to use from many threads."""

    @abstractmethod
    def predict(self, sites: Sites) -> Distribution:
        """The distribution of a new well's value at each site."""

    @abstractmethod
    def leave_one_out(self) -> Distribution:
        """The distribution at each well from all the others, with the parameters as fitted."""

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """What was chosen, as short titled lines."""

    def knowing(self, left_out: Distribution, wells: Wells) -> Distribution:
        """Some wells' `left_out` distributions, updated by their own results."""
        return Truncated(left_out, wells.lower, wells.upper)

    @property
    def bands(self) -> tuple[str, ...]:
        """The names for which its distributions have a `band`."""
        return ()

    @property
    def undefined(self) -> str:
        """The quantities that it leaves NaN, in words."""
        return ""

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        """The shares that `predict` needs."""
        return frozenset()

    @property
    def spatial(self) -> Field | None:
        """The field that carries a copula method's spatial dependence."""
        return None

    def spatial_drift(self, sites: Sites) -> Floats:
        """The drift columns that `spatial` takes at the sites."""
        return np.zeros((len(sites), 0))

    @property
    def dependence(self) -> tuple[Copula | None, Correlation | None]:
        return self.spatial.dependence if self.spatial else (None, None)


class OnScores(Fitted):
    """A method that predicts the normal score under one global marginal."""

    marginal: Marginal

    @abstractmethod
    def scores(self, sites: Sites) -> Distribution: ...

    @abstractmethod
    def left_out_scores(self) -> Distribution: ...

    def predict(self, sites: Sites) -> Distribution:
        return Transformed(self.marginal, self.scores(sites))

    def leave_one_out(self) -> Distribution:
        return Transformed(self.marginal, self.left_out_scores())


def fit_method(wells: Wells, settings: Settings) -> Fitted:
    """Fit the method that the settings name."""
    if not (settings.all_given and settings.method in ("auto", "copula")):
        _require_enough(wells)
    notify_unused(wells, settings)
    module, function = METHODS[settings.method].split(":")
    return getattr(import_module(f"geocensor.methods.{module}"), function)(wells, settings)


def _require_enough(wells: Wells) -> None:
    known = np.isfinite(wells.lower) & np.isfinite(wells.upper)
    count, values = int(known.sum()), np.unique(wells.upper[known])
    if wells.non_detects.all():
        raise InputError(
            f"All {len(wells):,} wells are non-detects, so there is nothing to map but that. "
            "Choose another analyte or period."
        )
    if count < FEWEST_MEASURED:
        raise InputError(
            f"Only {count} of {len(wells):,} wells have a measured value, and a fit needs at least "
            f"{FEWEST_MEASURED}. Add wells, or in Python give the marginal, copula and correlation."
        )
    if len(values) == 1:
        raise InputError(
            f"All {count:,} measured values are equal to {values[0]:g}, so no distribution can be "
            "fitted. Check --value, and whether this is a detection limit."
        )
    if not np.ptp(wells.sites.plane, axis=0).any():
        raise InputError("All wells lie at one place, so nothing can be mapped. Check --x and --y.")
    if wells.non_detects.mean() >= _MOSTLY_CENSORED:
        notify(
            f"{wells.non_detects.mean():.0%} of the wells are non-detects, and the fit rests on "
            f"{count:,} measured values. Read the exceedance probability: expected values and "
            "widths below the detection limit are extrapolated."
        )
    elif count < FEW_MEASURED:
        notify(f"Only {count} wells have a measured value, so the fitted model is uncertain.")
