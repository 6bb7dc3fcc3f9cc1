"""Fitting the Gaussian copula's correlation by its full censored likelihood."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from geocensor.base.arrays import Floats
from geocensor.dependence.correlation import (
    Correlation,
    Exponential,
    Matern,
    Nested,
    parse_families,
)
from geocensor.dependence.drift import FIXED, Drift
from geocensor.dependence.likelihood import Hypothesis, Likelihood, choose_blocks
from geocensor.dependence.parameters import Form, Parameters

CLEAR_GAIN = 4.0
"""Chance gains less log likelihood than this from two more parameters, 98 times in 100."""

_TWO_STRUCTURES_FROM = 50
_SMOOTH_NUGGET = 0.04
_FAILED = 1e12
_JOINT_PULL = 0.05
"""A joint fit is by maximum likelihood. This trace of the priors only settles flat directions."""


@dataclass(frozen=True)
class Scores:
    """The wells' intervals of scores, as a function of a marginal's free parameters.

    `at` returns the lower bounds, the upper bounds and the log Jacobian.
    """

    at: Callable[[Floats], tuple[Floats, Floats, float]]
    starts: Sequence[Floats]
    bounds: Sequence[tuple[float, float]]

    @classmethod
    def fixed(cls, lower: Floats, upper: Floats) -> "Scores":
        return cls(lambda free: (lower, upper, 0.0), [np.zeros(0)], [])


@dataclass(frozen=True)
class Dependence:
    correlation: Correlation
    variance: float
    drift_variances: Floats
    gain: float = np.inf
    """The log likelihood over that of no spatial dependence."""
    marginal_parameters: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class _Optimum:
    form: Form
    free: Floats
    marginal: Floats
    value: float
    hypothesis: Hypothesis


def fit_dependence(
    points: Floats,
    scores: Scores,
    drift: Drift,
    correlation: str | Correlation = "auto",
    anisotropy: str = "auto",
    free_variance: bool = True,
) -> Dependence:
    """Fit what is not given: the correlation, the drift's variances, the marginal's parameters.

    With `free_variance` the latent variance may differ from 1, as it does where a long structure
    or a drift takes part of the scores' spread.
    """
    search = _Search(points, scores, drift)
    if isinstance(correlation, Correlation):
        return search.result(search.from_starts(Form(given=correlation)), np.inf)
    usual = (Exponential,) * (2 if len(points) >= _TWO_STRUCTURES_FROM else 1)
    families = usual if correlation == "auto" else parse_families(correlation)
    best = search.from_starts(Form(families, 1.5, anisotropy == "yes", free_variance))
    if correlation == "auto" and best.hypothesis.correlation.nugget < _SMOOTH_NUGGET:
        smooth = search.varied(best, families=(Matern,) * len(families))
        best = smooth if smooth.value > best.value + CLEAR_GAIN / 2 else best
    if Matern in best.form.families:
        best = _best_smoothness(search, best)
    gain = best.value - search.independent(best)
    if anisotropy == "auto" and gain > CLEAR_GAIN:
        stretched = search.varied(best, anisotropic=True)
        best = stretched if stretched.value > best.value + CLEAR_GAIN else best
    found = search.result(best, gain)
    if correlation == "auto":
        return dataclasses.replace(found, correlation=_simplified(found.correlation))
    return found


def _best_smoothness(search: "_Search", best: _Optimum) -> _Optimum:
    for ladder in ((2.5, 5.0), (1.0, 0.5)):
        for nu in ladder if best.form.nu == 1.5 else ():
            trial = search.varied(best, nu=nu)
            if trial.value < best.value + 1:
                break
            best = trial
    return best


def _simplified(correlation: Correlation) -> Correlation:
    """Merge two structures that the data do not tell apart. Each costs time in every cell."""
    if len(correlation.structures) < 2:
        return correlation
    short, long = sorted(correlation.structures, key=lambda structure: structure.scale)
    if long.scale > 1.3 * short.scale or np.isfinite(long.depth_scale):
        return Nested((short, long))
    sill = short.sill + long.sill
    scale = short.scale ** (short.sill / sill) * long.scale ** (long.sill / sill)
    return Nested((dataclasses.replace(long, sill=sill, scale=scale),))


class _Search:
    def __init__(self, points: Floats, scores: Scores, drift: Drift) -> None:
        self._points, self._scores, self._drift = points, scores, drift
        blocks = choose_blocks(points)
        self._likelihood = Likelihood(points, drift.columns, blocks)
        # Blocks share one mean. Given one each, they would hide the long structure.
        self._shrink = np.where(drift.groups == FIXED, 1 / len(blocks) ** 2, 1.0)
        self._groups = int(drift.groups.max(initial=FIXED)) + 1

    def from_starts(self, form: Form) -> _Optimum:
        size, starts = Parameters(form, self._points, self._groups).size, self._scores.starts
        frees = np.random.default_rng(0).normal(size=(len(starts), size))
        frees[0] = 0
        if form.anisotropic and len(starts) > 4:
            # Near isotropy the likelihood is flat, so each of four directions gets a start.
            frees[1:5] = np.pad([[1, 0], [0, 1], [-1, 0], [0, -1]], [(0, 0), (size - 2, 0)])
        optima = [self._maximise(form, *start) for start in zip(frees, starts, strict=True)]
        return max(optima, key=lambda optimum: optimum.value)

    def varied(self, start: _Optimum, **changes: object) -> _Optimum:
        form = dataclasses.replace(start.form, **changes)  # type: ignore[arg-type]
        free = np.append(start.free, [0.0, 0.0] * (form.anisotropic > start.form.anisotropic))
        return self._maximise(form, free, start.marginal)

    def independent(self, best: _Optimum) -> float:
        """The best value with no spatial dependence, or a rough one if that is far behind."""
        rough = self._likelihood.value(dataclasses.replace(best.hypothesis, correlation=Nested()))
        if best.value - rough > 15 * CLEAR_GAIN:
            return rough
        form = Form(free_variance=best.form.free_variance)
        free = np.append(0.6, np.zeros(self._groups))
        return self._maximise(form, free, best.marginal).value

    def result(self, best: _Optimum, gain: float) -> Dependence:
        found = best.hypothesis
        variances = found.drift_variances / self._shrink
        return Dependence(found.correlation, found.variance, variances, gain, best.marginal)

    def _maximise(self, form: Form, free: Floats, marginal: Floats) -> _Optimum:
        parameters = Parameters(form, self._points, self._groups)
        size, pull = parameters.size, _JOINT_PULL if len(marginal) else 1.0

        def build(numbers: Floats) -> Hypothesis:
            own = numbers[:size]
            factors = parameters.drift_factors(own)[self._drift.groups] * self._shrink
            lower, upper, log_jacobian = self._scores.at(numbers[size:])
            model = *parameters.correlation(own), self._drift.variances * factors
            return Hypothesis(*model, lower, upper, log_jacobian - pull * float(own @ own) / 2)

        def cost(numbers: Floats) -> tuple[float, Floats]:
            try:
                value, gradient = self._likelihood.with_gradient(build, numbers)
            except linalg.LinAlgError:
                return _FAILED, np.zeros(len(numbers))
            return -value, -gradient

        numbers = np.concatenate([free, marginal])
        if not len(numbers):
            return _Optimum(form, free, marginal, 0.0, build(numbers))
        bounds = [(-5.0, 5.0)] * size + list(self._scores.bounds)
        effort = (300, 0.005) if len(marginal) else (60, 0.03)
        numbers, value = _minimise(cost, numbers, bounds, *effort)
        return _Optimum(form, numbers[:size], numbers[size:], -value, build(numbers))


def _minimise(
    cost: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    bounds: list[tuple[float, float]],
    most: int,
    negligible: float,
) -> tuple[Floats, float]:
    """L-BFGS-B with at `most` so many evaluations, stopped once a few steps gain little."""
    first = cost(start)
    # With bounds the first step is the whole gradient, so that is scaled to a modest move.
    scale = max(3 * float(np.linalg.norm(first[1])), 1.0)
    values = [first[0]]

    def scaled(numbers: Floats) -> tuple[float, Floats]:
        value, gradient = first if np.array_equal(numbers, start) else cost(numbers)
        return (value - first[0]) / scale, gradient / scale

    def stop(intermediate_result: optimize.OptimizeResult) -> None:
        values.append(first[0] + scale * intermediate_result.fun)
        patience = 2 + most // 75
        if len(values) > patience and values[-1 - patience] - values[-1] < negligible:
            raise StopIteration

    options = {"maxfun": most, "maxls": 10, "maxcor": 25, "gtol": 0.02 / scale, "ftol": 0}
    found = optimize.minimize(
        scaled, start, jac=True, method="L-BFGS-B", bounds=bounds, callback=stop, options=options
    )
    return found.x, first[0] + scale * float(found.fun)
