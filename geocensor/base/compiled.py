"""The one way to compile a kernel.

Kernels are serial and release the GIL: tiles on threads are the only parallelism. numba's cache
goes stale when a called kernel in another file changes, so a kernel calls only those beside it.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Everything in fastmath except the promise that no value is NaN or infinite.
_VECTORISING = {"contract", "reassoc", "arcp", "nsz", "afn"}


def kernel(function: F) -> F:
    """Compile on first call, and cache the result beside the source or else in the user's cache."""
    return _compile(function, fastmath=False)


def fast_kernel(function: F) -> F:
    """As `kernel`, but sums may be reordered so that loops vectorise."""
    return _compile(function, fastmath=_VECTORISING)


def _compile(function: F, fastmath: bool | set[str]) -> F:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written to.
        _Announcer.caching = False
        return cast(F, numba.njit(**options)(function))


class _Announcer(event.Listener):
    """Explains the wait. Loading from the cache sends no event."""

    caching = True

    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].py_func.__module__).startswith("geocensor."):
            _announce(self.caching)

    def on_end(self, ended: Any) -> None:
        pass


@functools.cache
def _announce(caching: bool) -> None:
    remedy = "To skip this in later runs, set NUMBA_CACHE_DIR to a folder you can write to."
    later = "Later runs skip this." if caching else remedy
    # Logging, because tiles compile on threads that no listener for notices reaches.
    logging.getLogger("geocensor").warning("Compiling for this machine. %s", later)


event.register("numba:compile", _Announcer())
