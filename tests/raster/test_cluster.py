"""Tiles on a LocalCluster of separate processes, which these tests start on loopback."""

import os
import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from geocensor import write_geotiff
from geocensor.api.composition import composition_tiles
from geocensor.base.errors import InputError
from geocensor.base.progress import watching
from geocensor.raster import cluster as clusters
from geocensor.raster.tiles import Band, Tiles
from tests.raster.rasters import grid_of, lazy_stack, read, waves

distributed = pytest.importorskip("distributed")


GRID, BANDS = grid_of((300, 400)), [Band("a"), Band("b"), Band("c")]


@dataclass
class Traced:
    """A model that notes in a folder where it is unpacked and used, and can end its worker once."""

    folder: Path
    fatal_row: int = -1

    def __setstate__(self, state):
        vars(self).update(state)
        self.note("unpacked")

    def note(self, event):
        with (self.folder / event).open("a") as file:
            file.write(f"{os.getpid()}\n")

    def processes(self, event):
        return [int(line) for line in (self.folder / event).read_text().split()]

    def __call__(self, window):
        self.note("used")
        if (window.row, window.column) == (self.fatal_row, 0) and not self.ended:
            self.note("ended")
            os._exit(1)
        time.sleep(0.01)
        return waves(window)

    @property
    def ended(self):
        return (self.folder / "ended").exists()


@contextmanager
def local_cluster(workers):
    with distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as started:
        yield started


def test_the_same_file_with_the_model_sent_to_each_worker_once(cluster, tmp_path):
    model = Traced(tmp_path)
    write_geotiff(Tiles(GRID, BANDS, waves), tmp_path / "threads.tif")
    stack = lazy_stack(GRID, BANDS, model, tile=50)
    write_geotiff(stack, tmp_path / "cluster.tif", scheduler=cluster.scheduler_address)
    assert (tmp_path / "cluster.tif").read_bytes() == (tmp_path / "threads.tif").read_bytes()
    workers = set(model.processes("used"))
    assert len(workers - {os.getpid()}) == 2
    assert sorted(model.processes("unpacked")) == sorted(workers)
    assert not any(name.startswith("geocensor") for name in cluster.scheduler.worker_plugins)


def test_an_active_client_is_used_for_a_changed_stack_too(cluster, tmp_path):
    model = Traced(tmp_path)
    with distributed.Client(cluster):
        write_geotiff(-lazy_stack(GRID, BANDS, model, tile=150), tmp_path / "map.tif")
    assert_array_equal(read(tmp_path / "map.tif"), -waves(GRID.whole))
    assert os.getpid() not in model.processes("used")


def test_the_command_on_a_cluster(run, cluster, tmp_path, land_use):
    words = ["composition", land_use, "--nneib", 5, "-o"]
    run(*words, tmp_path / "threads.tif")
    run(*words, tmp_path / "cluster.tif", "--scheduler", cluster.scheduler_address)
    assert_array_equal(read(tmp_path / "cluster.tif"), read(tmp_path / "threads.tif"))


def test_a_raster_that_workers_cannot_read(cluster, tmp_path, land_use):
    tiles = composition_tiles(land_use, 3, None, "disc")
    land_use.unlink()
    with pytest.raises(InputError, match=r"worker .*land_use\.tif .*every worker must see it"):
        write_geotiff(tiles, tmp_path / "map.tif", scheduler=cluster.scheduler_address)
    assert not list(tmp_path.iterdir())


def test_a_worker_ended_midway(cluster, tmp_path):
    model = Traced(tmp_path, fatal_row=150)
    tiles = Tiles(GRID, BANDS, model, 50)
    write_geotiff(tiles, tmp_path / "map.tif", scheduler=cluster.scheduler_address)
    assert model.ended
    assert_array_equal(read(tmp_path / "map.tif"), waves(GRID.whole))
    cluster.wait_for_workers(2)


def test_an_unreachable_scheduler(run, tmp_path, land_use, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # Bound, so that nobody else has the port, but not listening.
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        words = ["--nneib", 1, "--scheduler", address, "-o", tmp_path / "map.tif"]
        result = run("composition", land_use, *words, code=2)
    assert f"No dask scheduler answers at {address}" in result.stderr
    assert list(tmp_path.iterdir()) == [land_use]


def test_a_scheduler_without_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "WORKER_SECONDS", 0.2)
    monkeypatch.setattr(clusters, "POLL_SECONDS", 0.1)
    with local_cluster(0) as empty, pytest.raises(InputError, match="no workers"):
        tiles = Tiles(GRID, BANDS, waves)
        write_geotiff(tiles, tmp_path / "map.tif", scheduler=empty.scheduler_address)


def test_a_scheduler_that_stops_midway(tmp_path):
    with local_cluster(0) as empty:
        stop = threading.Timer(0.3, empty.close)
        with watching(lambda *_: stop.start()), pytest.raises(InputError, match="was lost"):
            tiles = Tiles(GRID, BANDS, np.zeros)
            write_geotiff(tiles, tmp_path / "map.tif", scheduler=empty.scheduler_address)
        stop.join()
    assert not list(tmp_path.iterdir())
