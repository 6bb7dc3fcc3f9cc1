"""What a method's dependence describes, so that its curve is drawn beside the right numbers."""

from dataclasses import dataclass

import numpy as np

from geocensor.analysis.variograms_ranks import Model, censored_ranks, middles
from geocensor.api.fit import Fit
from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.dependence.copulas import GaussianCopula
from geocensor.dependence.correlation import Correlation, Structure
from geocensor.dependence.field import GaussianField
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.sampled_field import SampledField
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.mixed import fit_mixed
from geocensor.methods.auto import Chosen
from geocensor.methods.copula import AddedTrend
from geocensor.methods.emlk import Emlk
from geocensor.methods.fitted import Fitted
from geocensor.methods.kriging_indicator import IndicatorKriging
from geocensor.methods.kriging_ordinary import ValueKriging
from geocensor.methods.kriging_two_step import TwoStep
from geocensor.methods.local import LocalMethod
from geocensor.methods.margins import score_intervals
from geocensor.methods.sites import Wells
from geocensor.scoring.intervals import stand_ins

_PAIRS_FOR_MEAN = 50_000


@dataclass(frozen=True, eq=False)
class Kriged:
    """The numbers that a kriging's own variogram describes, less their drift."""

    values: Floats
    correlation: Correlation
    sill: float
    words: str


@dataclass(frozen=True, eq=False)
class Compared:
    """The wells as a method's copula sees them.

    Attributes
    ----------
    lower, upper : intervals of standardised scores, after all that is `removed`.
    removed : in words, what the method explains before its dependence. Empty for plain results.
    marginal : turns results into scores, once `shift` is taken from them.
    own_marginal : the method's, if it has one. A kriging's has atoms, and cannot order the wells.
    """

    points: Floats
    lower: Floats
    upper: Floats
    removed: str
    marginal: Marginal
    own_marginal: Marginal | None
    shift: Floats
    model: Model | None
    kriged: Kriged | None

    @classmethod
    def of(cls, fit: Fit) -> "Compared":
        method, wells, shift = fit.method, fit.wells, np.zeros(len(fit.wells))
        method = method.method if isinstance(method, Chosen) else method
        removed = []
        if isinstance(method, AddedTrend):
            shift, removed = method.at_wells, ["the trend"]
            method = method.residuals
        own = getattr(method, "marginal", None)
        copula, correlation = method.dependence
        marginal = own if own and method.spatial else fit_mixed(wells.lower, wells.upper)
        lower, upper = score_intervals(marginal, wells.lower - shift, wells.upper - shift)
        if isinstance(method, LocalMethod) and method.field and not method.as_prior:
            local = method.local
            lower, upper = (local.bumps.local_scores(local.held_out, z) for z in (lower, upper))
            removed.append("each well's local marginal")
        if (drift := _latent_drift(method)) is not None:
            lower, upper = (np.array([lower, upper]) - drift[0]) / drift[1]
            removed.append(f"the effect of {_drift_sources(method)}")
        model = (copula, correlation) if copula and correlation else None
        rest = marginal, own, shift, model, _kriged(method)
        return cls(wells.sites.points, lower, upper, " and ".join(removed), *rest)

    def as_results(self, wells: Wells) -> "Compared":
        """With nothing removed, and so with no model to set beside them."""
        marginal = fit_mixed(wells.lower, wells.upper)
        lower, upper = score_intervals(marginal, wells.lower, wells.upper)
        return Compared(self.points, lower, upper, "", marginal, None, 0 * self.shift, None, None)

    def is_ordered(self) -> bool:
        try:
            self.ranks()
        except InputError:
            return False
        return True

    def ranks(self) -> Floats:
        return censored_ranks(self.lower, self.upper)

    def amounts(self, lower: Floats, upper: Floats) -> Floats:
        """A number a well that rises with its rank: tied wells share their mean.

        They are the results `lower` to `upper` or, if anything is removed, the scores.
        """
        values = middles(self.lower, self.upper) if self.removed else stand_ins(lower, upper)
        tie = np.unique(self.ranks(), return_inverse=True)[1]
        return (np.bincount(tie, values) / np.bincount(tie))[tie]

    def model_among_wells(self) -> Model | None:
        """Ranks cannot show what all the wells share, so a Gaussian copula's curves omit it too."""
        if self.model is None or not isinstance(self.model[0], GaussianCopula):
            return self.model
        copula, correlation = self.model
        return copula, _Centred(correlation, mean_correlation(correlation, self.points))


def mean_correlation(correlation: Correlation, points: Floats) -> float:
    """Over a fixed sample of all pairs of different wells."""
    rng, count = np.random.default_rng(0), len(points)
    first = rng.integers(count, size=_PAIRS_FOR_MEAN)
    second = (first + rng.integers(1, max(count, 2), size=_PAIRS_FOR_MEAN)) % count
    return min(float(correlation.at(points[first] - points[second]).mean()), 0.999)


@dataclass(frozen=True)
class _Centred(Correlation):
    """The correlation of a Gaussian field about its mean at the wells. Only `at` is meant."""

    whole: Correlation
    mean: float

    @property
    def structures(self) -> tuple[Structure, ...]:
        return self.whole.structures

    def at(self, offsets: Floats) -> Floats:
        return np.maximum((self.whole.at(offsets) - self.mean) / (1 - self.mean), -0.99)


def _latent_drift(method: Fitted) -> tuple[Floats, float] | None:
    """The latent mean at the wells and the spread about it, unless that mean is level."""
    field = method.spatial
    if isinstance(field, GaussianField) and field.kriging.drift.shape[1] > 1:
        kriging = field.kriging
        return kriging.drift @ kriging.coefficients[:, 0], float(np.sqrt(kriging.variance))
    if isinstance(field, SampledField) and field.drift.shape[1] > 1:
        return field.drift @ field.coefficients, field.spread
    return None


def _drift_sources(method: Fitted) -> str:
    design = getattr(getattr(method, "copula", method), "design", None)
    names = [name for name in dict.fromkeys(design.sources()) if name != "mean"] if design else []
    return ", ".join(names) or "the drift"


def _kriged(method: Fitted) -> Kriged | None:
    if isinstance(method, ValueKriging):
        surface = method.surface
        return _less_drift(surface.kriging, 0, "the results", method.variance, surface.size)
    if isinstance(method, Emlk):
        return _less_drift(method.kriging, 0, "the normal scores", method.variance)
    if isinstance(method, TwoStep) and np.ptp(method.indicator.kriging.values):
        words = f"exceeding {method.cutoff:g}"
        return _less_drift(method.indicator.kriging, 0, words, None, method.indicator.size)
    if isinstance(method, TwoStep):
        return _less_drift(method.amount.kriging, 0, "the results", None, method.amount.size)
    if isinstance(method, IndicatorKriging):
        middle = len(method.krigings) // 2
        widths = [kriging.values.shape[1] for kriging in method.krigings]
        column = (widths[middle] - 1) // 2
        words = f"exceeding {method.cutoffs[sum(widths[:middle]) + column]:.4g}"
        return _less_drift(method.krigings[middle], column, words, None)
    return None


def _less_drift(
    kriging: Kriging, column: int, words: str, sill: float | None, size: float = 1.0
) -> Kriged:
    """A kriging that needs no sill is given the one that matches the wells' variance."""
    values = kriging.values[:, column]
    if kriging.drift.shape[1] > 1:
        values = values - kriging.drift @ kriging.coefficients[:, column]
        words += " less their drift"
    values, correlation = size * values, kriging.correlation
    if sill is None:
        sill = float(values.var()) / (1 - mean_correlation(correlation, kriging.points))
    return Kriged(values, correlation, sill, words)
