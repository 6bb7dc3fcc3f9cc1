"""Progress of long steps, sent to whoever watches."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[str, int, int], object]
"""Called with a step's name, the parts done and the parts in all."""

_watcher: ContextVar[Progress | None] = ContextVar("watcher", default=None)


def reporter() -> Progress:
    """Return the current watcher. Take it before starting threads, which do not inherit it."""
    return _watcher.get() or (lambda step, done, total: None)


@contextmanager
def watching(progress: Progress | None) -> Iterator[None]:
    """Send progress to a callback, or with None to nobody."""
    token = _watcher.set(progress)
    try:
        yield
    finally:
        _watcher.reset(token)
