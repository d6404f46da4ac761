import threading
from concurrent.futures import CancelledError, Future
from types import SimpleNamespace

import pytest

from isopleth.core.jobs.workers import Workers, threads


def test_results_keep_their_order_though_a_later_task_ends_first():
    second_done = threading.Event()

    def task(factor, item):
        if item == 0:
            assert second_done.wait(60)
        second_done.set()
        return factor * item

    with threads(2) as workers:
        assert list(workers.map(task, 10, zip("abcd", range(4)))) == [("a", 0), ("b", 10), ("c", 20), ("d", 30)]


def test_items_are_drawn_only_as_workers_come_free():
    drawn = []

    def items():
        for item in range(100):
            drawn.append(item)
            yield item, item

    with threads(3) as workers:
        for key, _ in workers.map(max, 0, items()):
            assert len(drawn) <= key + 4


def test_a_failing_task_stops_the_rest():
    started = []

    def task(_, item):
        started.append(item)
        return 1 / item

    with threads(1) as workers, pytest.raises(ZeroDivisionError):
        list(workers.map(task, None, enumerate(range(100))))
    assert len(started) <= 2


def test_a_task_that_never_settles_ends_with_the_connection():
    workers = Workers(SimpleNamespace(submit=lambda *_: Future()), 1, lost=lambda: True)
    with pytest.raises(CancelledError):
        list(workers.map(pow, 2, [("first", 3)]))
