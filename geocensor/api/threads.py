"""Running the parts of a job on threads, with progress."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from geocensor.base.errors import InputError
from geocensor.base.progress import reporter

Part = TypeVar("Part")
Result = TypeVar("Result")


def in_order(
    step: str, work: Callable[[Part], Result], parts: Sequence[Part], workers: int | None
) -> Iterator[Result]:
    """Yield the results in the parts' order, so that sums of them do not depend on `workers`."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers cannot be {workers}. Give 1 or more.")
    report, pool = reporter(), ThreadPoolExecutor(workers or min(os.cpu_count() or 1, 8))
    report(step, 0, len(parts))
    try:
        with threadpool_limits(1, "blas"):
            for done, result in enumerate(pool.map(work, parts), 1):
                report(step, done, len(parts))
                yield result
    finally:
        pool.shutdown(cancel_futures=True)
