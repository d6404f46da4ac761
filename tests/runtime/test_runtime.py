from dataclasses import dataclass
from typing import Optional

import numpy as np
import pytest

from isopleth.core.runtime import blas, journal
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.options import Options, option
from isopleth.core.runtime.progress import checkpoint, in_parallel, stage, steps, watching
from isopleth.core.runtime.session import history, session


class Bar:
    def __init__(self):
        self.shown = []

    def advance(self, fraction):
        self.shown.append(round(fraction, 6))

    def begin(self, step):
        self.shown.append(step)

    def cancelled(self):
        return False


@dataclass(frozen=True)
class Example(Options):
    count: Optional[int] = option("integer", "Count", "", least=0, zero_word="all")
    levels: tuple = option("numbers", "Levels", "", (), above=0, below=1)
    fit_method: str = option("choice", "Fit", "", "ml", choices=("ml", "ols"), name="fit")


def test_options_are_converted_and_remember_what_was_given():
    example = Example.picked_from({"count": "all", "levels": 0.5, "fit": "ols", "other": 1})
    assert example.given() == {"count": 0, "levels": (0.5,), "fit": "ols"}
    assert Example.picked_from(example.given()) == example


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"count": "many"}, 'a number or "all"'),
        ({"count": 1.5}, "whole number"),
        ({"count": np.nan}, "must be a number"),
        ({"levels": [0.5, 95]}, "95; it must be below 1"),
        ({"fit": "best"}, "choose one of ml, ols"),
    ],
)
def test_a_bad_option_is_refused_with_its_value_and_rule(values, words):
    with pytest.raises(InputError, match=words):
        Example.picked_from(values)


def test_nested_loops_share_out_the_bar():
    bar = Bar()
    with watching(bar):
        with stage(0, 0.2):
            checkpoint(0.5)
        with stage(0.2, 1):
            for _ in steps("ab"):
                for _ in steps("cd"):
                    pass
    assert sorted(set(bar.shown)) == [0.1, 0.2, 0.4, 0.6, 0.8, 1.0]
    assert bar.shown == sorted(bar.shown)


def test_a_session_hears_each_entry_once_and_nothing_muted():
    heard = []
    with session(heard.append, Bar()):
        journal.warn("twice")
        journal.warn("twice")
        with journal.recording(muted=True) as trial:
            journal.note("in a fold")
        assert list(history()) == heard == [journal.Entry("twice", warning=True)]
    assert trial == [journal.Entry("in a fold")]


def test_a_failing_disk_becomes_a_plain_refusal(tmp_path):
    with pytest.raises(InputError, match="absent"), session(print, Bar()):
        (tmp_path / "absent" / "file").write_text("")


def test_blas_threads_are_held_and_given_back():
    def threads():
        return [get() for get, _ in blas._controls()]

    before = threads()
    for _, put in blas._controls():
        put(2)
    with blas.single_threaded():
        with blas.single_threaded():
            pass
        inside = threads()
    after = threads()
    for (_, put), count in zip(blas._controls(), before):
        put(count)
    assert set(inside) == {1} and set(after) == {2}


def test_parallel_tasks_keep_their_order_and_only_the_caller_shows_progress():
    def task(item):
        checkpoint(0.5)
        return item * item

    bar = Bar()
    with watching(bar), stage(0, 1, "Squaring"):
        assert in_parallel(task, [1, 2, 3, 4], threads=2) == [1, 4, 9, 16]
    assert bar.shown == ["Squaring", 0.25, 0.5, 0.75, 1.0]
