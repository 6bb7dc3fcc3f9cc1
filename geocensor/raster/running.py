"""Computing a map's tiles on threads or on a dask cluster, and handing each to the writer."""

import contextvars
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, islice
from typing import Any

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.progress import reporter
from geocensor.raster.grid import Window
from geocensor.raster.tiles import Tiles

Sink = Callable[[Window, Floats], None]

STEP = "Mapping"
CONNECT_SECONDS = 10
WORKER_SECONDS = 60
TILES_AHEAD = 3
"""Tiles under way for each thread of a cluster. More would pile up if writing fell behind."""


def run_tiles(source: Any, sink: Sink, workers: int | None, scheduler: Any) -> None:
    """Compute `Tiles`, or a dask array of (bands, rows, columns), into `sink` on many threads."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers cannot be {workers}. Give 1 or more.")
    workers = workers or _cores()
    with _cluster(scheduler) as client:
        if isinstance(source, Tiles):
            windows = sorted(source.grid.windows(source.tile), key=partial(_z_order, source.tile))
            sink = _reporting(sink, len(windows))
            if client is None:
                _on_threads((partial(_run, source, window, sink) for window in windows), workers)
            else:
                _on_threads(_fetches(_submit_tiles(client, source, windows), sink), workers)
            return
        sink = _reporting(sink, source.npartitions)
        if client is None:
            source.store(_Target(sink), lock=False, scheduler="threads", num_workers=workers)
        else:
            _on_threads(_fetches(_submit_chunks(client, source), sink), workers)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _z_order(tile: int, window: Window) -> int:
    """Interleave the bits of row and column. In this order few overview blocks are ever open."""
    return 2 * int(f"{window.row // tile:b}", 4) + int(f"{window.column // tile:b}", 4)


def _run(tiles: Tiles, window: Window, sink: Sink) -> None:
    sink(window, tiles.run(window))


def _reporting(sink: Sink, total: int) -> Sink:
    report, lock, done = reporter(), threading.Lock(), 0
    report(STEP, 0, total)

    def put(window: Window, values: Floats) -> None:
        nonlocal done
        sink(window, values)
        with lock:
            done += 1
            report(STEP, done, total)

    return put


def _on_threads(jobs: Iterable[Callable[[], None]], workers: int) -> None:
    """Run jobs, taking them only as threads come free. The first error ends the run."""
    pool = ThreadPoolExecutor(workers, "geocensor")
    running: set[Future[None]] = set()
    try:
        for job in jobs:
            running.add(pool.submit(contextvars.copy_context().run, job))
            if len(running) >= 2 * workers:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in done:
                    future.result()
        for future in running:
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)


class _Target:
    """What dask stores chunks into."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink

    def __dask_tokenize__(self) -> int:
        return id(self)

    def __setitem__(self, index: tuple[slice, ...], values: Floats) -> None:
        self.sink(Window(index[1].start, index[2].start, *values.shape[1:]), values)


@contextmanager
def _cluster(scheduler: Any) -> Iterator[Any]:
    """Yield a client for an address, or the given or active client, or None for threads."""
    if scheduler is None and (scheduler := _active_client()) is None:
        yield None
        return
    client = _connect(scheduler) if isinstance(scheduler, str) else scheduler
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        _require_workers(client)
        yield client
    except KilledWorker as error:
        raise InputError(
            "Several workers died on the same tile. Give them more memory, and check their logs."
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise InputError(
            "The connection to the dask scheduler was lost. Check that it runs, and start again."
        ) from error
    finally:
        if client is not scheduler:
            client.close()


def _active_client() -> Any:
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs the package distributed: pip install 'geocensor[cluster]'."
        ) from error
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address}. Check that it runs and that the address is "
            "like tcp://HOST:8786, or leave out --scheduler to use this computer's cores."
        ) from error


def _require_workers(client: Any) -> None:
    try:
        if not client.nthreads():
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError as error:
        raise InputError(
            "The dask scheduler has no workers. Start some with `dask worker ADDRESS`."
        ) from error


def _submit_tiles(client: Any, tiles: Tiles, windows: list[Window]) -> Iterator[tuple[Window, Any]]:
    """Yield tiles as they finish, with only a few for each thread under way."""
    import dask
    from distributed import as_completed

    # As a task, unlike scattered data, the model outlives the workers that hold it.
    model = client.compute(dask.delayed(tiles, name=f"model-{tiles.token}", traverse=False))
    waiting, under_way, finished = iter(windows), {}, as_completed(loop=client.loop)
    while True:
        room = TILES_AHEAD * max(sum(client.nthreads().values()), 1) - len(under_way)
        for window in islice(waiting, max(room, 0)):
            key = f"tile-{tiles.token}-{window.row}-{window.column}"
            future = client.submit(_run_remote, model, *window, key=key)
            under_way[key] = window
            finished.add(future)
        if not under_way:
            return
        for future in finished.next_batch():
            yield under_way.pop(future.key), future


def _run_remote(tiles: Tiles, *window: int) -> Floats:
    return tiles.run(Window(*window))


def _submit_chunks(client: Any, array: Any) -> Iterator[tuple[Window, Any]]:
    from distributed import as_completed, futures_of

    tops, lefts = ([0, *accumulate(sizes)] for sizes in array.chunks[1:])
    for future in as_completed(futures_of(client.persist(array)), loop=client.loop):
        _, _, down, across = future.key
        shape = array.chunks[1][down], array.chunks[2][across]
        yield Window(tops[down], lefts[across], *shape), future


def _fetches(finished: Iterable[tuple[Window, Any]], sink: Sink) -> Iterator[Callable[[], None]]:
    for window, future in finished:
        yield partial(_fetch, window, future, sink)


def _fetch(window: Window, future: Any, sink: Sink) -> None:
    try:
        values = future.result()
    except InputError as error:
        raise InputError(f"A worker of the cluster reports: {error}") from error
    except ImportError as error:
        raise InputError(
            f"A worker of the cluster lacks a package ({error}). Install the same release of "
            "geocensor on every machine."
        ) from error
    future.release()
    sink(window, values)
