"""Computing a map's tiles on threads or on a dask cluster, and handing each to the writer."""

import contextvars
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.progress import reporter
from geocensor.base.threads import cores
from geocensor.raster import cluster
from geocensor.raster.grid import Window
from geocensor.raster.tiles import Tiles

Sink = Callable[[Window, Floats], None]

STEP = "Mapping"


def run_tiles(source: Any, sink: Sink, workers: int | None, scheduler: Any) -> None:
    """Compute `Tiles`, or a dask array of (bands, rows, columns), into `sink` on many threads."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers cannot be {workers}. Give 1 or more.")
    workers = workers or cores()
    with cluster.connected(scheduler) as client:
        if isinstance(source, Tiles):
            windows = sorted(source.grid.windows(source.tile), key=partial(_z_order, source.tile))
            sink = _reporting(sink, len(windows))
            if client is None:
                results = ((window, partial(source.run, window)) for window in windows)
                _on_threads(results, sink, workers)
            else:
                with cluster.finished_tiles(client, source, windows) as finished:
                    _on_threads(finished, sink, workers)
            return
        sink = _reporting(sink, source.npartitions)
        if client is None:
            source.store(_Target(sink), lock=False, scheduler="threads", num_workers=workers)
        else:
            _on_threads(cluster.finished_chunks(client, source), sink, workers)


def _z_order(tile: int, window: Window) -> int:
    """Interleave the bits of row and column. In this order few overview blocks are ever open."""
    return 2 * int(f"{window.row // tile:b}", 4) + int(f"{window.column // tile:b}", 4)


def _deliver(window: Window, values: Callable[[], Floats], sink: Sink) -> None:
    sink(window, values())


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


def _on_threads(results: Iterable[cluster.Result], sink: Sink, workers: int) -> None:
    """Compute or fetch results, taking them only as threads come free. An error ends the run."""
    pool = ThreadPoolExecutor(workers, "geocensor")
    running: set[Future[None]] = set()
    try:
        for window, values in results:
            running.add(pool.submit(contextvars.copy_context().run, _deliver, window, values, sink))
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
