"""Methods in which each place has a marginal of its own, joined to a field in one of two ways."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass

from geocensor.base.arrays import Floats, Ints, Rows
from geocensor.base.stored import stored
from geocensor.dependence.field import Field
from geocensor.marginals.bumps import Bumps
from geocensor.marginals.distributions import Deferred, Distribution
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.tabulated import Tabulated
from geocensor.methods.design import Design
from geocensor.methods.fields import Observed, condition, fit_gaussian, notify_if_independent
from geocensor.methods.fitted import OnScores
from geocensor.methods.losses import losses
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Neighbourhood, Sites, Wells


class LocalMarginals(ABC):
    """Gives each place its weights on `bumps`."""

    bumps: Bumps
    held_out: Floats
    """The wells' own weights, each learned without that well."""

    @abstractmethod
    def weights(self, sites: Sites) -> Floats:
        """float32, (sites, bumps)."""

    @abstractmethod
    def describe(self) -> dict[str, str]: ...

    @property
    @abstractmethod
    def neighbourhoods(self) -> frozenset[Neighbourhood]: ...


@stored("local-method")
@dataclass(frozen=True, eq=False)
class LocalMethod(OnScores):
    """With `as_prior` the field is of global scores, and the local density weighs its prediction.
    Otherwise it is of scores under the local marginals. With no field, these stand alone.
    """

    marginal: Marginal
    local: LocalMarginals
    design: Design
    field: Field | None = None
    as_prior: bool = False

    def scores(self, sites: Sites) -> Distribution:
        law = None
        if self.field:
            law = self.field.at(sites.points, self.design.columns(sites), sites.spacing)

        def build(rows: Rows) -> Distribution:
            weights = self.local.weights(sites.take(rows))
            return self._joined(weights, None if law is None else law.take(rows))

        return Deferred(build, len(sites))

    def left_out_scores(self) -> Distribution:
        return self._joined(self.local.held_out, self.field.left_out() if self.field else None)

    @property
    def bands(self) -> tuple[str, ...]:
        return ("information",)

    @property
    def spatial(self) -> Field | None:
        return self.field

    def spatial_drift(self, sites: Sites) -> Floats:
        return self.design.columns(sites)

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return self.local.neighbourhoods | frozenset(self.design.neighbourhoods)

    def describe(self) -> dict[str, str]:
        lines = {"Marginal": self.marginal.describe()} | self.local.describe()
        return lines | ({"Dependence": self.field.describe()} if self.field else {})

    def _joined(self, weights: Floats, law: Distribution | None) -> Distribution:
        bumps = self.local.bumps
        join = bumps.as_prior if self.as_prior else bumps.as_marginal
        table = bumps.alone(weights) if law is None else join(weights, law)
        return _Informed(table.survival, bumps, weights)


@dataclass(frozen=True)
class _Informed(Tabulated):
    """Predictions that can tell how far their local marginals are from the global one."""

    bumps: Bumps
    weights: Floats

    def take(self, rows: Rows) -> "_Informed":
        return _Informed(self.survival[rows], self.bumps, self.weights[rows])

    def band(self, name: str) -> Floats:
        return self.bumps.information(self.weights) if name == "information" else super().band(name)


def localised(observed: Observed, local: LocalMarginals) -> Observed:
    """The wells' scores under their own held-out marginals."""
    lower = local.bumps.local_scores(local.held_out, observed.lower)
    upper = local.bumps.local_scores(local.held_out, observed.upper)
    return dataclasses.replace(observed, lower=lower, upper=upper)


def fit_on_local_scores(
    wells: Wells,
    settings: Settings,
    marginal: Marginal,
    local: LocalMarginals,
    design: Design,
    observed: Observed,
) -> LocalMethod:
    """Fit the copula to what the local marginals leave."""

    def loss(law: Distribution, rows: Ints) -> Floats:
        scores = local.bumps.as_marginal(local.held_out[rows], law)
        return losses(marginal, scores, wells.take(rows))

    observed = localised(observed, local)
    found = fit_gaussian(observed, settings)
    notify_if_independent(found, " beyond that of the local marginals")
    return LocalMethod(marginal, local, design, condition(observed, found, settings, loss))
