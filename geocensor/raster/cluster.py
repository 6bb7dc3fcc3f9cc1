"""Computing tiles on a dask cluster. Workers return values, and never write."""

import logging
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from itertools import accumulate, islice
from queue import Empty, SimpleQueue
from typing import Any

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.raster.grid import Window
from geocensor.raster.tiles import Tiles

Result = tuple[Window, Callable[[], Floats]]
"""A window, and a function that returns its values."""

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
POLL_SECONDS = 1.0
TILES_AHEAD = 3
"""Tiles under way for each thread of a cluster. More would pile up if writing fell behind."""
LOST = "The connection to the dask scheduler was lost. Check that it runs, and start again."


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Yield a client for an address, or the given or active client, or None for threads."""
    if scheduler is None and (scheduler := _active_client()) is None:
        yield None
        return
    connection = nullcontext(scheduler) if hasattr(scheduler, "nthreads") else _connect(scheduler)
    with connection as client, _plain_errors():
        yield client


@contextmanager
def _plain_errors() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker as error:
        raise InputError(
            "Several workers died on the same tile. Give them more memory, and check their logs."
        ) from error
    except ImportError as error:
        raise InputError(
            f"A machine of the cluster lacks a package ({error}). Install the same release of "
            "geocensor on every one."
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise InputError(LOST) from error


@contextmanager
def finished_tiles(client: Any, tiles: Tiles, windows: list[Window]) -> Iterator[Iterator[Result]]:
    """Hand the model to the workers for as long as the block lasts, and yield their tiles."""
    from geocensor.raster.worker import Recipe

    watch, name = _Watch(client), f"geocensor-{uuid.uuid4().hex}"
    try:
        client.register_plugin(Recipe(tiles), name=name)
        yield _tiles(watch, name, iter(windows))
    finally:
        if client.status == "running":
            with suppress(OSError, ValueError, KeyError):  # Some worker never received it.
                client.unregister_worker_plugin(name)


def _tiles(watch: "_Watch", recipe: str, waiting: Iterator[Window]) -> Iterator[Result]:
    """Yield tiles as they finish, with only a few for each thread under way."""
    from geocensor.raster.worker import run_tile

    while True:
        for window in islice(waiting, max(TILES_AHEAD * watch.threads - watch.under_way, 0)):
            key = f"{recipe}-{window.row}-{window.column}"
            watch.add(window, watch.client.submit(run_tile, recipe, *window, key=key))
        if not watch.under_way:
            return
        yield watch.next()


def finished_chunks(client: Any, array: Any) -> Iterator[Result]:
    """Yield the chunks of a dask array of (bands, rows, columns) as they finish."""
    from distributed import futures_of

    watch = _Watch(client)
    tops, lefts = ([0, *accumulate(sizes)] for sizes in array.chunks[1:])
    for future in futures_of(client.persist(array)):
        _, _, down, across = future.key
        shape = array.chunks[1][down], array.chunks[2][across]
        watch.add(Window(tops[down], lefts[across], *shape), future)
    while watch.under_way:
        yield watch.next()


class _Watch:
    """Waits for futures, and gives up once the cluster has long had no workers."""

    def __init__(self, client: Any) -> None:
        self.client, self.under_way, self.threads = client, 0, 1
        self._finished: SimpleQueue[tuple[Window, Any]] = SimpleQueue()
        self._asked = self._staffed = time.monotonic()
        self._count_threads()

    def add(self, window: Window, future: Any) -> None:
        self.under_way += 1
        future.add_done_callback(lambda done: self._finished.put((window, done)))

    def next(self) -> Result:
        while True:
            if time.monotonic() - self._asked >= POLL_SECONDS:
                self._count_threads()
            try:
                window, future = self._finished.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            self.under_way -= 1
            return window, partial(_fetch, future)

    def _count_threads(self) -> None:
        if self.client.status != "running":
            raise InputError(LOST)
        try:
            threads = sum(self.client.nthreads().values())
        except (OSError, RuntimeError, AttributeError) as error:  # It closed a moment ago.
            raise InputError(LOST) from error
        self._asked = time.monotonic()
        if threads:
            self.threads, self._staffed = threads, self._asked
        elif self._asked - self._staffed > WORKER_SECONDS:
            raise InputError(
                f"The dask scheduler has had no workers for {WORKER_SECONDS} seconds. Start some "
                "with `dask worker ADDRESS`."
            )


def _active_client() -> Any:
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None


def require_distributed() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs the package distributed: pip install distributed."
        ) from error
    return distributed


@contextmanager
def _connect(address: Any) -> Iterator[Any]:
    distributed = require_distributed()
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No dask scheduler answers at {address}. Check that it runs and that the address is "
            "like tcp://HOST:8786, or leave out --scheduler to use this computer's cores."
        ) from error
    # The client logs tracebacks when its scheduler goes away, which gets a message of its own.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        client.close()
        log.setLevel(level)


def _fetch(future: Any) -> Floats:
    try:
        values = future.result()
    except InputError as error:
        raise InputError(f"A worker of the cluster reports: {error}") from error
    future.release()
    return values
