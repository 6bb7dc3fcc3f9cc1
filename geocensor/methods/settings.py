"""What a user may fix about a model. A name means "fit this family", an object "use this"."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from geocensor.base.errors import InputError, require_choice
from geocensor.base.stored import stored
from geocensor.dependence.copulas import COPULA_NAMES, Copula
from geocensor.dependence.correlation import Correlation, parse_families, parse_structures
from geocensor.marginals.families import FAMILIES
from geocensor.marginals.marginal import Marginal

METHODS = {
    "auto": "auto:fit_auto",
    "copula": "copula:fit_copula",
    "land-use-only": "land_use:fit_land_use_only",
    "copula-prior": "land_use:fit_copula_prior",
    "copula-local": "land_use:fit_copula_local",
    "copula-forest": "forest:fit_copula_forest",
    "ordinary-kriging": "kriging_ordinary:fit_ordinary",
    "drift-kriging": "kriging_ordinary:fit_drift",
    "indicator-kriging": "kriging_indicator:fit_indicator",
    "two-step-kriging": "kriging_two_step:fit_two_step",
    "emlk": "emlk:fit_emlk",
    "indicator-cokriging": "kriging_disjunctive:fit_cokriging",
    "disjunctive-kriging": "kriging_disjunctive:fit_cokriging",
    "rank-kriging": "kriging_rank:fit_rank",
}
"""Each method's module in this folder, and its function from wells and settings to `Fitted`."""

MOST_TREND = 3
SUBSTITUTES = {"zero": 0.0, "half": 0.5, "limit": 1.0}
"""Where a kriging puts a non-detect, as a share of its limit."""
RANK_FORMS = ("percentiles", "corrected", "simulation")
_BIVARIATE = ("indicator-cokriging", "disjunctive-kriging", "rank-kriging")


@stored("settings")
@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str = "auto"
    marginal: str | Marginal = "auto"
    copula: str | Copula = "auto"
    correlation: str | Correlation = "auto"
    anisotropy: str = "auto"
    likelihood: str = "auto"
    trend: int = 0
    seed: int = 0
    substitute: str = "half"
    variance: float | None = None
    cutoffs: tuple[float, ...] = ()
    block: float | None = None
    rank_form: str = "percentiles"

    def __post_init__(self) -> None:
        require_choice("--method", self.method, list(METHODS))
        if not isinstance(self.marginal, Marginal):
            require_choice("--marginal", self.marginal, ["auto", "mixed", *FAMILIES])
        if not isinstance(self.copula, Copula):
            pairs_only = ["gumbel"] * (self.method in _BIVARIATE)
            require_choice("--copula", self.copula, ["auto", *COPULA_NAMES, *pairs_only])
        if isinstance(self.correlation, str) and "(" in self.correlation:
            object.__setattr__(self, "correlation", parse_structures(self.correlation))
        if not isinstance(self.correlation, Correlation) and self.correlation != "auto":
            parse_families(str(self.correlation))
        require_choice("--anisotropy", self.anisotropy, ["auto", "yes", "no"])
        require_choice("--likelihood", self.likelihood, ["auto", "pairwise"])
        if not isinstance(self.trend, Integral) or not 0 <= self.trend <= MOST_TREND:
            raise InputError(f"--trend is a degree from 0 to {MOST_TREND}, not {self.trend!r}.")
        if not isinstance(self.seed, Integral) or not 0 <= self.seed < 2**31:
            raise InputError(f"--seed is a whole number from 0 to 2**31 - 1, not {self.seed!r}.")
        self._check_kriging_options()

    def _check_kriging_options(self) -> None:
        require_choice("--substitute", self.substitute, list(SUBSTITUTES))
        require_choice("--rank-form", self.rank_form, RANK_FORMS)
        for flag, value in (("--variance", self.variance), ("--block", self.block)):
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise InputError(f"{flag} is a finite number above 0, not {value!r}.")
        cutoffs = list(self.cutoffs) if isinstance(self.cutoffs, Iterable) else [self.cutoffs]
        if not all(isinstance(value, Real) and math.isfinite(value) for value in cutoffs):
            raise InputError(f"--cutoff takes finite numbers, not {self.cutoffs!r}.")
        object.__setattr__(self, "cutoffs", tuple(sorted(set(map(float, cutoffs)))))

    @property
    def all_given(self) -> bool:
        """Whether nothing is left to estimate, not even a latent mean."""
        copula = isinstance(self.copula, Copula) or self.copula in ("auto", "gaussian")
        parts = isinstance(self.marginal, Marginal) and isinstance(self.correlation, Correlation)
        return copula and parts and not self.trend
