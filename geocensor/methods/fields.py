"""From the wells' scores to a conditioned field, under the copula that the settings ask for."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from geocensor.base.arrays import Floats, Ints
from geocensor.base.notices import notify
from geocensor.dependence.copulas import Copula, GaussianCopula, VCopula
from geocensor.dependence.correlation import Correlation, Nested
from geocensor.dependence.drift import Drift
from geocensor.dependence.field import Field, GaussianField, krige_intervals
from geocensor.dependence.fitting import CLEAR_GAIN, Dependence, Scores, fit_dependence
from geocensor.dependence.parameters import LEAST_NUGGET
from geocensor.dependence.patches import MOST_TOGETHER, patches_of, split
from geocensor.dependence.sampled_field import SampledField
from geocensor.dependence.system import covariance_matrix
from geocensor.marginals.distributions import Distribution, Spliced
from geocensor.marginals.normal import truncated_moments
from geocensor.methods.losses import clearly_lower
from geocensor.methods.settings import Settings
from geocensor.scoring.folds import random_folds

Loss = Callable[[Distribution, Ints], Floats]
"""The CRPS of some wells (rows), from predictions of their scores in the field."""

_FITTED_PARAMETERS = 6
_TRIAL_WELLS, _TRIAL_FOLDS, _TRIAL_DRAWS = 1_200, 4, 128
_FEWEST_FOR_V = 100


@dataclass(frozen=True)
class Observed:
    """Intervals of scores at the wells."""

    points: Floats
    lower: Floats
    upper: Floats
    drift: Drift

    def take(self, rows: Ints) -> "Observed":
        bounds = self.lower[rows], self.upper[rows]
        return Observed(self.points[rows], *bounds, self.drift.take(rows))


def fit_gaussian(observed: Observed, settings: Settings, free_variance: bool = True) -> Dependence:
    scores = Scores.fixed(observed.lower, observed.upper)
    choices = settings.correlation, settings.anisotropy, free_variance
    return fit_dependence(observed.points, scores, observed.drift, *choices)


def gaussian_field(observed: Observed, found: Dependence, estimated: bool = True) -> GaussianField:
    model = found.correlation, found.variance, observed.drift.columns, found.drift_variances
    kriging = krige_intervals(observed.points, observed.lower, observed.upper, *model)
    widening = np.sqrt(1 + estimated * _FITTED_PARAMETERS / len(observed.points))
    return GaussianField(kriging, float(widening))


def condition(
    observed: Observed,
    found: Dependence,
    settings: Settings,
    loss: Loss,
    gaussian: GaussianField | None = None,
) -> Field:
    """Condition on the wells. Any other copula starts from the Gaussian fit and its field."""
    given = isinstance(settings.correlation, Correlation)
    if given:
        found = dataclasses.replace(found, correlation=solvable(found.correlation, observed.points))
    if given or gaussian is None:
        gaussian = gaussian_field(observed, found, not given)
    copula = settings.copula
    if copula == "auto":
        worth_trying = not given and found.gain > CLEAR_GAIN
        rival = better_v_copula(observed, found, gaussian, settings, loss) if worth_trying else None
        if rival is not None:
            return _checked(rival)
        copula = "gaussian"
    if copula not in ("gaussian", GaussianCopula()):
        return _checked(_Folded(observed, gaussian).fit(copula, settings).sample(settings.seed))
    if settings.likelihood == "pairwise" and not given:
        folded = _Folded(observed, gaussian).fit("gaussian", settings)
        found = dataclasses.replace(
            found, correlation=folded.correlation, variance=folded.spread**2
        )
        gaussian = gaussian_field(observed, found)
    return _checked(_resampled(observed, gaussian, settings.seed))


def notify_if_independent(found: Dependence, beyond: str = "") -> None:
    if found.gain < CLEAR_GAIN:
        notify(
            f"The fit found no spatial dependence{beyond}: wells that are close are no more alike "
            "than chance would make them. A well says little about its surroundings."
        )


def better_v_copula(
    observed: Observed, found: Dependence, gaussian: GaussianField, settings: Settings, loss: Loss
) -> SampledField | None:
    """The v-copula's field, if it cross-validates clearly better than the Gaussian one."""
    from geocensor.dependence.pairwise import ASYMMETRY_WORTH_TRYING, asymmetry_evidence

    if len(observed.points) < _FEWEST_FOR_V:
        return None
    folded = _Folded(observed, gaussian)
    evidence = asymmetry_evidence(*folded.standardised, found.correlation, seed=settings.seed)
    if evidence < ASYMMETRY_WORTH_TRYING:
        return None
    folded.fit("v", settings)
    tested, rivals, usuals = [], [], []
    for block, _ in split(observed.points, _TRIAL_WELLS)[:2]:
        folds = random_folds(len(block), _TRIAL_FOLDS, settings.seed)
        for fold in range(_TRIAL_FOLDS):
            train, test = block[folds != fold], block[folds == fold]
            places = observed.points[test], observed.drift.columns[test]
            rivals.append(folded.sample(settings.seed, train, _TRIAL_DRAWS).at(*places))
            usuals.append(gaussian_field(observed.take(train), found).at(*places))
            tested.append(test)
    rows = np.sort(np.concatenate(tested))
    rival, usual = (loss(Spliced.of(laws, tested), rows) for laws in (rivals, usuals))
    return folded.sample(settings.seed) if clearly_lower(rival, usual, 1.5) else None


class _Folded:
    """A copula on what the Gaussian fit's drift leaves. A bare latent mean is left in the field."""

    def __init__(self, observed: Observed, gaussian: GaussianField) -> None:
        self.observed, columns = observed, observed.drift.columns
        self.copula: Copula = GaussianCopula()
        self.correlation = gaussian.kriging.correlation
        self.coefficients, self.spread = np.zeros(columns.shape[1]), 1.0
        if columns.shape[1] > 1:
            self.coefficients = gaussian.kriging.coefficients[:, 0].copy()
            means, variances = _updated(observed, gaussian)
            rest = means - columns @ self.coefficients
            self.coefficients[0] += rest.mean()
            self.spread = float(np.sqrt(rest.var() + variances.mean()))

    @property
    def standardised(self) -> tuple[Floats, Floats, Floats]:
        wells = self.observed
        shift = wells.drift.columns @ self.coefficients
        return (
            wells.points,
            (wells.lower - shift) / self.spread,
            (wells.upper - shift) / self.spread,
        )

    def fit(self, copula: str | Copula, settings: Settings) -> "_Folded":
        from geocensor.dependence.pairwise import fit_pairwise

        free = not isinstance(settings.correlation, Correlation)
        if isinstance(copula, Copula) and not free:
            self.copula = copula
            return self
        self.copula, self.correlation = fit_pairwise(
            *self.standardised,
            copula,
            self.correlation,
            free_correlation=free,
            anisotropic=any(part.ratio < 1 for part in self.correlation.structures),
            seed=settings.seed,
        )
        return self

    def sample(self, seed: int, rows: Ints | None = None, *draws: int) -> SampledField:
        wells = self.observed if rows is None else self.observed.take(rows)
        model = self.copula, self.correlation, wells.drift.columns, self.coefficients, self.spread
        return SampledField.sample(wells.points, wells.lower, wells.upper, *model, seed, *draws)


def _updated(observed: Observed, gaussian: GaussianField) -> tuple[Floats, Floats]:
    """The mean and variance of each well's score, given all results."""
    law, wide = gaussian.left_out(), observed.lower < observed.upper
    centre, sd = law.centre[wide], law.spread[wide]
    ends = (np.array([observed.lower[wide], observed.upper[wide]]) - centre) / sd
    shift, shrink = truncated_moments(*ends)
    means, variances = observed.upper.copy(), np.zeros(len(wide))
    means[wide], variances[wide] = centre + sd * shift, sd * sd * shrink
    return means, variances


def _resampled(observed: Observed, gaussian: GaussianField, seed: int) -> Field:
    """Sample instead where intervals leave predictions too skewed for pseudo-values."""
    kriging, count = gaussian.kriging, len(observed.points)
    skewed = kriging.correlation.nugget < (0.35 if count <= 30 else 0.08)
    if not skewed or not kriging.noise.any() or count > MOST_TOGETHER:
        return gaussian
    spread = float(np.sqrt(kriging.variance)) * gaussian.widening
    model = GaussianCopula(), kriging.correlation, kriging.drift, kriging.coefficients[:, 0], spread
    return SampledField.sample(observed.points, observed.lower, observed.upper, *model, seed)


def _checked(field: Field) -> Field:
    if isinstance(field, SampledField):
        from geocensor.dependence.sampler import DISAGREEMENT_LIMIT

        if field.disagreement > DISAGREEMENT_LIMIT:
            other = ", or --copula gaussian" if isinstance(field.copula, VCopula) else ""
            notify(
                f"The sampler's chains disagree: probabilities near some wells are uncertain by "
                f"{field.disagreement:.2f}. Compare with another --seed{other}."
            )
    return field


def solvable(correlation: Correlation, points: Floats) -> Correlation:
    """Give a correlation the least nugget, if without one some wells would fix each other."""
    if correlation.nugget >= LEAST_NUGGET:
        return correlation
    try:
        matrices = (
            covariance_matrix(points[p.members], correlation, 1) for p in patches_of(points)
        )
        if min(linalg.cholesky(matrix).diagonal().min() for matrix in matrices) ** 2 > 1e-6:
            return correlation
    except linalg.LinAlgError:
        pass
    notify(
        "Without a nugget this correlation leaves close wells no room to differ, so a nugget of "
        f"{LEAST_NUGGET:g} is used."
    )
    factor = (1 - LEAST_NUGGET) / (1 - correlation.nugget)
    parts = [dataclasses.replace(part, sill=part.sill * factor) for part in correlation.structures]
    return Nested(tuple(parts))
