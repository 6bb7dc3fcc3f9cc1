"""Copulas: how a standard normal latent field Y turns into the normal scores of the values.

The Gaussian copula takes Y as it is. The v-copula (Bardossy 2011) folds it at `m` into the height
``k (Y - m)`` above `m` and ``m - Y`` below. Low values then lie near the fold and high ones on
either arm, so that the two cluster differently.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.stored import stored

COPULA_NAMES = ("gaussian", "v", "chi2")

_LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


class Copula(ABC):
    """A map from a standard normal latent value to a standard normal score."""

    name: ClassVar[str]

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def to_score(self, latent: ArrayLike) -> Floats:
        """The normal scores of latent values."""

    @abstractmethod
    def arms(self, scores: ArrayLike) -> tuple[Floats, Floats]:
        """The latent values (left, right) between which the score is at most `scores`."""


@stored("gaussian-copula")
@dataclass(frozen=True)
class GaussianCopula(Copula):
    """High and low values cluster alike."""

    name = "gaussian"

    def describe(self) -> str:
        return "Gaussian copula"

    def to_score(self, latent: ArrayLike) -> Floats:
        return np.asarray(latent, dtype=float)

    def arms(self, scores: ArrayLike) -> tuple[Floats, Floats]:
        right = np.asarray(scores, dtype=float)
        return np.full_like(right, -np.inf), right


@stored("v-copula")
@dataclass(frozen=True)
class VCopula(Copula):
    """The v-transformed normal copula.

    As `m` grows it tends to the Gaussian copula, with the score ``-Y``. The parameters
    ``(-m, 1 / k)`` give the same copula as ``(m, k)``.

    Parameters
    ----------
    m : the latent value of the fold, from -100 to 100.
    k : the slope of the right arm over that of the left, from 1e-6 to 1e6.

    >>> VCopula(m=0.29, k=2.469).describe()
    'v-copula (m 0.29, k 2.47)'
    """

    m: float
    k: float

    name = "v"

    def __post_init__(self) -> None:
        if not -100 <= self.m <= 100:
            raise InputError(f"A copula needs m to be from -100 to 100, not {self.m:g}.")
        if not 1e-6 <= self.k <= 1e6:
            raise InputError(
                f"A v-copula needs k to be above 0 (from 1e-6 to 1e6), not {self.k:g}."
            )

    def describe(self) -> str:
        return f"v-copula (m {self.m:.2f}, k {self.k:.3g})"

    def to_score(self, latent: ArrayLike) -> Floats:
        beyond = np.asarray(latent, dtype=float) - self.m
        return self._score_at(np.where(beyond >= 0, self.k * beyond, -beyond))

    def arms(self, scores: ArrayLike) -> tuple[Floats, Floats]:
        scores = np.asarray(scores, dtype=float)
        height = np.where(scores == -np.inf, 0.0, scores)
        finite = np.isfinite(scores)
        height[finite] = self._height_at(np.clip(scores[finite], -37.0, 1e4))
        return self.m - height, self.m + height / self.k

    def _score_at(self, height: Floats) -> Floats:
        """Each tail comes from its own probability, in logarithms, so that neither rounds off."""
        left, right = self.m - height, self.m + height / self.k
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            outside = np.logaddexp(special.log_ndtr(left), special.log_ndtr(-right))
            scores = np.asarray(-special.ndtri_exp(np.minimum(outside, 0.0)))
            low = scores < -2.0
            inside = _log_mass(left[low], right[low], height[low] * (1 + 1 / self.k))
            scores[low] = special.ndtri_exp(inside)
        return scores

    def _height_at(self, scores: Floats) -> Floats:
        """Invert `_score_at`: Newton steps in log height, held inside a shrinking bracket."""
        m, k = self.m, self.k
        # The density of the height is bounded, neither tail holds more than the two together,
        # and one of them holds at least half.
        half = -special.ndtri_exp(special.log_ndtr(-scores) - math.log(2))
        narrowest = special.ndtr(scores) * 2.5 / (1 + 1 / k)
        low = np.log(np.maximum(narrowest, np.maximum(m + scores, k * (scores - m))))
        high = np.log(np.maximum(m + half, k * (half - m)) + 1e-9)
        log_height = low.copy()
        active = np.arange(len(scores))
        for _ in range(100):
            now = log_height[active]
            reached = self._score_at(np.exp(now))
            miss = reached - scores[active]
            low[active] = floor = np.where(miss < 0, now, low[active])
            high[active] = ceiling = np.where(miss < 0, high[active], now)
            with np.errstate(over="ignore", invalid="ignore"):
                step = now - miss * np.exp(-self._log_slope(now, reached))
            inside = (step >= floor) & (step <= ceiling)
            log_height[active] = np.where(inside, step, 0.5 * (floor + ceiling))
            active = active[~(inside & (np.abs(miss) < 1e-7)) & (ceiling - floor > 1e-15)]
            if not len(active):
                break
        return np.exp(log_height)

    def _log_slope(self, log_height: Floats, scores: Floats) -> Floats:
        """The logarithm of d score / d log height."""
        height = np.exp(log_height)
        on_left = -0.5 * (self.m - height) ** 2
        on_right = -0.5 * (self.m + height / self.k) ** 2 - math.log(self.k)
        return log_height + np.logaddexp(on_left, on_right) + 0.5 * scores**2


@stored("chi2-copula")
@dataclass(frozen=True)
class ChiSquareCopula(VCopula):
    """The non-central chi-square copula: that of ``(Y - m)**2``, a v-copula with ``k = 1``."""

    k: float = field(default=1.0, init=False, repr=False)

    name = "chi2"

    def describe(self) -> str:
        return f"chi-square copula (m {self.m:.2f})"


def _log_mass(left: Floats, right: Floats, width: Floats) -> Floats:
    """The log probability of a standard normal between `left` and `right`, `width` apart."""
    middle = 0.5 * (left + right)
    near = special.log_ndtr(np.where(middle > 0, -left, right))
    far = special.log_ndtr(np.where(middle > 0, -right, left))
    narrow = np.log(width) - 0.5 * middle**2 - _LOG_SQRT_2PI + width**2 * (middle**2 - 1) / 24
    return np.where(width < 1e-4, narrow, near + np.log(-np.expm1(far - near)))
