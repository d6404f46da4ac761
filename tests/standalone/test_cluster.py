"""Maps on a real Dask scheduler, whose processes the tests start on loopback."""

import json
import math
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import distributed
import pytest

from isopleth.core.standalone import cluster


class Cluster:
    def __init__(self, stack):
        self._stack, card = stack, Path("scheduler.json")
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", card)
        self.wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def _start(self, *words):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(Path.cwd().parent)}
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *loopback], stderr=subprocess.DEVNULL, env=environment
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def add_workers(self, *names):
        flags = ("--nthreads", "1", "--no-nanny", "--name")
        workers = [self._start("worker", self.address, *flags, name) for name in names]
        self.client.wait_for_workers(len(names), timeout=120)
        return workers

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def tiles_begun(self):
        def count(dask_scheduler):
            return len({each[0] for each in dask_scheduler.transition_log if each[0].startswith("_run")})

        return self.client.run_on_scheduler(count)

    def model_holder(self):
        """The name of the worker that unpickled the model."""

        def first(dask_scheduler):
            events = dask_scheduler.get_task_stream()
            return [dask_scheduler.workers[each["worker"]].name for each in events if each["key"].startswith("loads")]

        return self.client.run_on_scheduler(first)[-1]


@pytest.fixture
def dask(isopleth):
    with ExitStack() as stack:
        yield Cluster(stack)


def test_two_workers_give_the_rasters_of_one_thread_even_if_one_is_stopped(
    isopleth, survey, example, dask, monkeypatch
):
    remote = ("survey.csv", "--scheduler", dask.address)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_PATIENCE", 2)
        assert "has no workers" in isopleth.map_refusal(*remote)
    workers = dict(zip(("one", "two"), dask.add_workers("one", "two")))
    dask.client.get_task_stream()
    expected = isopleth.map("survey.csv", "--workers", 1, cell_size=2.5)
    tiles = math.prod(math.ceil(side / 256) for side in expected["risk"].shape)

    made = isopleth.map(*remote, cell_size=2.5)
    made.assert_equals(expected, rtol=0)
    assert "2 Dask workers" in made.said.err

    model, zones = made.folder / "model.json", ("--zones", example / "area.geojson", "--count", 20)
    for folder, flags in (("here", ()), ("there", remote[1:])):
        isopleth("simulate", model, "--count", 2, "--cell-size", 200, "--out", folder, *flags)
        isopleth("zones", model, *zones, "--out", f"{folder}/zones.csv", *flags)
        isopleth("predict", model, "--at", "survey.csv", "--out", f"{folder}/sites.csv", *flags)
    for path in Path("here").iterdir():
        assert path.read_bytes() == Path("there", path.name).read_bytes()

    def stopped_midway(victim):
        before = dask.tiles_begun()
        dask.wait_until(lambda: dask.tiles_begun() >= before + 8)
        process, begun = victim(), dask.tiles_begun() - before
        process.kill()
        return begun

    with ThreadPoolExecutor(1) as watcher:
        stop = watcher.submit(stopped_midway, lambda: workers[dask.model_holder()])
        isopleth.map(*remote, cell_size=2.5).assert_equals(expected, rtol=0)
        assert 8 <= stop.result() < tiles
        assert len(dask.client.nthreads()) == 1

        watcher.submit(stopped_midway, lambda: dask.scheduler)
        assert "went away" in isopleth.map_refusal(*remote, cell_size=2.5)


def test_a_scheduler_that_does_not_answer_is_refused(isopleth, survey, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "No Dask scheduler answers" in isopleth.map_refusal("survey.csv", "--scheduler", address)


def test_without_dask_the_remedy_is_given(isopleth, survey, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in isopleth.map_refusal("survey.csv", "--scheduler", "unused")
