"""Running independent parts of a job on all cores."""

import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 8


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def in_threads(
    work: Callable[[T], R], parts: Iterable[T], workers: int | None = None
) -> Generator[R, None, None]:
    """Yield the results in the parts' order, so that their sum does not depend on the threads."""
    pool = ThreadPoolExecutor(workers or min(cores(), _MOST_THREADS))
    try:
        yield from pool.map(work, parts)
    finally:
        pool.shutdown(cancel_futures=True)
