"""Kriging the mean over a square around each place."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.base.stored import stored
from geocensor.dependence.boxes import Boxes
from geocensor.dependence.correlation import Correlation, Structure
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.system import Part, System

_FEWEST_NODES, _MOST_NODES = 4, 12


@stored("block-kriging")
@dataclass(frozen=True, eq=False)
class BlockKriging(Kriging):
    """`at` is for squares with this `side` in metres, and `left_out` still for the wells."""

    side: float

    @cached_property
    def nodes(self) -> Floats:
        """The offsets of the lattice that stands for a square, finer for a shorter structure."""
        scales = [part.scale * part.ratio for part in self.correlation.structures]
        count = math.ceil(2 * self.side / min(scales, default=math.inf))
        count = min(max(count, _FEWEST_NODES), _MOST_NODES)
        steps = self.side * ((np.arange(count) + 0.5) / count - 0.5)
        return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)

    @cached_property
    def within(self) -> float:
        """The variance of a well around its square's mean. The nugget is all within."""
        return self.variance * (1 - float(self.correlation.between(self.nodes, self.nodes).mean()))

    def parts(
        self,
        points: Floats,
        drift: Floats,
        spacing: float | None,
        patch: int = 0,
        spread: bool = True,
    ) -> Iterator[Part]:
        system, depth = self._system(patch), tuple(points[:1, 2:].ravel().tolist())
        if spacing is None or not len(points):
            source = dataclasses.replace(
                system, correlation=_Averaged(self.correlation, self.nodes)
            )
        else:
            key = patch, spacing, depth
            source = self._kept(key, lambda: _AveragedBoxes(system, spacing, depth, self.nodes))
        for rows, means, variances in source.parts(points, drift, spread):
            yield rows, means, variances - spread * self.within


@dataclass(frozen=True, eq=False)
class _Averaged(Correlation):
    """Between squares around the first points, and the second points."""

    correlation: Correlation
    nodes: Floats

    @property
    def structures(self) -> tuple[Structure, ...]:
        return self.correlation.structures

    def between(self, first: Floats, second: Floats) -> Floats:
        total = np.zeros((len(first), len(second)))
        for node in np.pad(self.nodes, [(0, 0), (0, first.shape[1] - 2)]):
            total += self.correlation.between(first + node, second)
        return total / len(self.nodes)


class _AveragedBoxes(Boxes):
    def __init__(
        self, system: System, spacing: float, depth: tuple[float, ...], nodes: Floats
    ) -> None:
        super().__init__(system, spacing, depth)
        self._nodes = nodes

    def _correlations(self, wells: Ints, centre: Floats, half: float, local: Floats) -> Floats:
        total = np.zeros((len(wells), local.shape[1]), local.dtype)
        for node in self._nodes:
            total += super()._correlations(wells, centre + node, half, local)
        return total / len(self._nodes)
