"""Running the parts of a job on threads, with progress."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from threadpoolctl import threadpool_limits

from geocensor.base.errors import InputError
from geocensor.base.progress import reporter
from geocensor.base.threads import in_threads

Part = TypeVar("Part")
Result = TypeVar("Result")


def in_order(
    step: str, work: Callable[[Part], Result], parts: Sequence[Part], workers: int | None
) -> Iterator[Result]:
    """Yield the results in the parts' order, so that sums of them do not depend on `workers`."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers cannot be {workers}. Give 1 or more.")
    report = reporter()
    report(step, 0, len(parts))
    with threadpool_limits(1, "blas"), closing(in_threads(work, parts, workers)) as results:
        for done, result in enumerate(results, 1):
            report(step, done, len(parts))
            yield result
