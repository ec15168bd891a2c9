"""Real worker processes on loopback, started as Windows and macOS start them."""

import asyncio
import subprocess
import sys
import time

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
import tifffile
import zarr
from skimage import data

import napari_gsr as gsr
from napari_gsr.batch import cluster as remote
from napari_gsr.batch import staging
from napari_gsr.cli import main
from napari_gsr.files import lazy
from napari_gsr.files.recipe import asked_by

distributed = pytest.importorskip("distributed")

IMAGE = (data.camera()[:192, 100:292] + np.random.default_rng(0).normal(0, 10, (192, 192))).astype(np.float32)
OPTIONS = {"iterations": 3, "window_size": 12, "group_size": 12, "tile_size": 24}
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in OPTIONS.items()]


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # LocalCluster gives up on a worker that is absent 15 s after it died, even if a later test has killed it again.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as made,
    ):
        yield made


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as connected:
        connected.wait_for_workers(2)
        yield connected


def process_ids(client):
    """Of this test's own workers, by address."""
    return client.run(lambda: psutil.Process().pid)


def test_a_graph_survives_a_killed_worker(client, tmp_path):
    store = zarr.create_array(tmp_path / "in.zarr", data=IMAGE, chunks=(50, 70))
    workers = process_ids(client)
    result = client.persist(gsr.denoise(2 * da.from_zarr(store), **OPTIONS))
    chunks = distributed.futures_of(result)
    first = next(iter(distributed.as_completed(chunks, loop=client.loop)))
    [holder] = client.who_has([first])[first.key]
    psutil.Process(workers[holder]).kill()
    assert not all(chunk.done() for chunk in chunks)
    np.testing.assert_array_equal(client.compute(result).result(), gsr.denoise(2 * IMAGE, **OPTIONS))


def test_the_command_survives_a_killed_worker(client, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(lazy, "LARGEST_LOADED", 10_000)
    tifffile.imwrite("in.tif", IMAGE, tile=(32, 32))
    victims, put = list(process_ids(client).values())[:1], staging.TileStore.put

    def put_and_kill(*arguments):
        put(*arguments)
        if victims:
            psutil.Process(victims.pop()).kill()

    with monkeypatch.context() as patch:
        patch.setattr(staging.TileStore, "put", put_and_kill)
        patch.setattr("napari_gsr.restoration.job.Block", None)  # Only the workers can solve.
        line = ["deblur", "in.tif", "--psf=gaussian:1", "-o", "out.zarr", "--scheduler", client.scheduler.address]
        assert main([*line, *FLAGS]) == 0, capsys.readouterr().err
    assert not victims
    np.testing.assert_array_equal(zarr.open_array("out.zarr")[:], gsr.deblur(IMAGE, gsr.psf.gaussian(1), **OPTIONS))


def test_a_cameras_maps_reach_the_workers(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    offsets = rng.normal(100, 20, (48, 48))
    np.save("dark.npy", rng.normal(offsets, 2, (16, 48, 48)))
    np.save("in.npy", rng.normal(offsets, 2))
    line = ["denoise", "in.npy", "--noise-from", "dark.npy", "-o", "out.npy", "--scheduler", client.scheduler.address]
    assert main([*line, *FLAGS]) == 0
    assert np.load("out.npy").std() < 2


def kill_at_the_first_fetch(cluster, client, monkeypatch, moment):
    """Kill the worker that holds a finished tile "before" or "after" it hands that over. Returns a list of the dead."""
    scheduler, workers, killed = cluster.scheduler, process_ids(client), []
    lost, lose = set(), distributed.client.FutureState.lose

    def note_loss(state):
        lose(state)
        lost.add(state.key)

    async def kill_holder(key):
        [holder] = scheduler.get_who_has([key])[key]
        killed.append(holder)
        psutil.Process(workers[holder]).kill()
        # The news of the loss overtakes the answer, which travels on another connection.
        while key not in lost:
            await asyncio.sleep(0.01)

    async def gather(keys, **options):
        if moment == "before" and not killed:
            await kill_holder(keys[0])
        answer = await scheduler.gather(keys, **options)
        if not killed:
            await kill_holder(keys[0])
        return answer

    monkeypatch.setattr(distributed.client.FutureState, "lose", note_loss)
    monkeypatch.setitem(scheduler.handlers, "gather", gather)
    return killed


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_worker_may_die_while_its_tile_is_fetched(cluster, client, command, picture, quick, monkeypatch, moment):
    killed = kill_at_the_first_fetch(cluster, client, monkeypatch, moment)
    command(f"denoise in.tif -o out.tif QUICK --scheduler {client.scheduler.address}")
    assert killed
    np.testing.assert_array_equal(tifffile.imread("out.tif"), gsr.denoise(picture, **quick))


def test_a_lost_tile_that_cannot_be_solved_again_ends_the_run(cluster, client, tmp_path, monkeypatch):
    def solve_only_once(job, region):
        (tmp_path / "solved").touch(exist_ok=False)
        return job.unrestored(region), []

    monkeypatch.setattr(remote, "_solve_remotely", solve_only_once)
    kill_at_the_first_fetch(cluster, client, monkeypatch, "before")
    job, give_up = asked_by(gsr.Recipe("denoise")).job(IMAGE[:24, :24]), time.monotonic() + 120
    with pytest.raises(FileExistsError):
        remote.solve_on_cluster(client, job, list(job.tiles()), print, print, lambda: time.monotonic() > give_up, print)


def test_workers_restore_without_qt(client):
    def modules_after_work():
        gsr.denoise(np.eye(20), iterations=1)
        return {name.partition(".")[0] for name in sys.modules}

    for modules in client.run(modules_after_work).values():
        assert "napari_gsr" in modules and not modules & {"napari", "qtpy", "PyQt5", "PyQt6", "PySide6", "magicgui"}


def test_a_stack_is_deconvolved_on_the_cluster_after_a_kill(client, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stack = np.stack([IMAGE[n : n + 20, :36] for n in range(20)]).clip(0)
    zarr.create_array("in.zarr", data=stack, chunks=(8, 16, 16), dimension_names=list("zyx"))
    options, psf = {"iterations": 2, "tile_size": 16}, gsr.psf.gaussian((1, 1, 1))
    line = [
        "deblur",
        "in.zarr",
        "--psf=gaussian:1,1,1",
        "--stack-axis=z",
        "--iterations=2",
        "--tile-size=16",
        "-o",
        "out.zarr",
    ]
    killed_at_the_fourth = (
        "import itertools, sys, psutil; from napari_gsr.batch.staging import TileStore; "
        "from napari_gsr.cli import main; put, count = TileStore.put, itertools.count(); "
        "TileStore.put = lambda *each: put(*each) if next(count) < 3 else psutil.Process().kill(); main(sys.argv[1:])"
    )
    assert subprocess.run([sys.executable, "-c", killed_at_the_fourth, *line, "--threads=1"], check=False).returncode
    with monkeypatch.context() as patch:
        patch.setattr("napari_gsr.restoration.job.Block", None)  # Only the workers can solve.
        assert main([*line, "--scheduler", client.scheduler.address]) == 0
    assert "3 of 12 tiles are done" in capsys.readouterr().err
    np.testing.assert_array_equal(zarr.open_array("out.zarr")[:], gsr.deblur(stack, psf, **options))
