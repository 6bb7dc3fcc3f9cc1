"""`land-use-only`, `copula-prior` and `copula-local`: A2, C1 and C2 in Haslauer et al. (2016)."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices, notify
from geocensor.base.stored import stored
from geocensor.marginals.bumps import Bumps
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.pure import fit_pure, mix
from geocensor.methods.copula import fit_on_marginal, observe, usual_design
from geocensor.methods.design import Design
from geocensor.methods.fitted import Fitted
from geocensor.methods.local import LocalMarginals, LocalMethod, fit_on_local_scores
from geocensor.methods.losses import losses
from geocensor.methods.margins import fit_marginal, score_intervals
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Neighbourhood, Sites, Wells
from geocensor.scoring.folds import random_folds

BUMPS = Bumps(12, 2.0, 0.3)
_FOLDS = 10
_MOST_FOR_CHOICE = 5_000


@stored("land-use-marginals")
@dataclass(frozen=True, eq=False)
class LandUseMarginals(LocalMarginals):
    """The groups' pure distributions, mixed by their shares in one neighbourhood."""

    bumps: Bumps
    neighbourhood: Neighbourhood
    pure: Floats
    held_out: Floats
    trials: dict[str, float] = dataclasses.field(default_factory=dict)
    """The cross-validated CRPS at each radius tried."""

    def weights(self, sites: Sites) -> Floats:
        return mix(self.bumps, self.pure, sites.shares_in(self.neighbourhood))

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return frozenset([self.neighbourhood])

    def describe(self) -> dict[str, str]:
        how = f", the best of {len(self.trials)} by cross-validation" if self.trials else ""
        bits = self.bumps.information(self.held_out).mean()
        return {"Land use": f"nneib {self.neighbourhood.label}{how}; {bits:.2f} bits at a well"}


def fit_land_use_only(wells: Wells, settings: Settings) -> LocalMethod:
    require_land_use(wells, settings)
    if wells.sites.depth is not None or wells.sites.covariates or settings.trend:
        notify("land-use-only uses no depth, covariate or trend.")
    marginal = fit_marginal(wells, settings)
    local = fit_land_use_marginals(wells, marginal, settings.seed, BUMPS.alone)
    return LocalMethod(marginal, local, Design.empty(wells.sites))


def fit_copula_prior(wells: Wells, settings: Settings) -> LocalMethod:
    require_land_use(wells, settings)
    plain = fit_on_marginal(wells, settings, fit_marginal(wells, settings))
    local = fit_beside(wells, plain.marginal, settings.seed, plain.left_out_scores())
    return LocalMethod(plain.marginal, local, plain.design, plain.field, as_prior=True)


def fit_copula_local(wells: Wells, settings: Settings) -> LocalMethod:
    require_land_use(wells, settings)
    marginal, design = fit_marginal(wells, settings), usual_design(wells.sites, settings)
    if len(wells.sites.land_use) == 1:
        local = fit_land_use_marginals(wells, marginal, settings.seed, BUMPS.alone)
    else:
        # The radius is chosen under C1, which needs no new field for each and scores alike.
        quick = dataclasses.replace(settings, copula="gaussian", anisotropy="no")
        with held_notices():
            plain = fit_on_marginal(wells, quick, marginal)
        local = fit_beside(wells, marginal, settings.seed, plain.left_out_scores())
    observed = observe(wells, marginal, design)
    return fit_on_local_scores(wells, settings, marginal, local, design, observed)


def land_use_marginals_of(
    method: Fitted, wells: Wells, settings: Settings
) -> tuple[Marginal, LandUseMarginals]:
    """The method's own pure distributions or, if it has none, those of `land-use-only`."""
    if isinstance(method, LocalMethod) and isinstance(method.local, LandUseMarginals):
        return method.marginal, method.local
    marginal = fit_marginal(wells, settings)
    return marginal, fit_land_use_marginals(wells, marginal, settings.seed, BUMPS.alone)


def require_land_use(wells: Wells, settings: Settings) -> None:
    if not wells.sites.land_use:
        raise InputError(f"The method {settings.method} needs land use. Give it with --land-use.")


def fit_land_use_marginals(
    wells: Wells, marginal: Marginal, seed: int, predict: Callable[[Floats], Distribution]
) -> LandUseMarginals:
    """Take the radius at which `predict`, given the wells' held-out weights, scores best."""
    memberships = BUMPS.memberships(*score_intervals(marginal, wells.lower, wells.upper))
    folds = random_folds(len(wells), _FOLDS, seed)
    trials, best = {}, (np.inf, wells.sites.land_use[0], memberships)
    for near in wells.sites.land_use:
        held_out = _held_out(memberships, wells.sites.shares_in(near), folds)
        loss = trials[near.label] = float(losses(marginal, predict(held_out), wells).mean())
        best = (loss, near, held_out) if loss < best[0] else best
    _, near, held_out = best
    pure = fit_pure(BUMPS, memberships, wells.sites.shares_in(near))
    return LandUseMarginals(BUMPS, near, pure, held_out, trials if len(trials) > 1 else {})


def fit_beside(wells: Wells, marginal: Marginal, seed: int, law: Distribution) -> LandUseMarginals:
    return fit_land_use_marginals(wells, marginal, seed, lambda own: BUMPS.as_prior(own, law))


def _held_out(memberships: Floats, shares: Floats, folds: np.ndarray) -> Floats:
    weights = np.empty(memberships.shape, np.float32)
    for fold in range(_FOLDS):
        train = np.flatnonzero(folds != fold)
        train = train[:: len(train) // _MOST_FOR_CHOICE + 1]
        pure = fit_pure(BUMPS, memberships[train], shares[:, train])
        weights[folds == fold] = mix(BUMPS, pure, shares[:, folds == fold])
    return weights
