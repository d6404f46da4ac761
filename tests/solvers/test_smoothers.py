from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.geometry.places import Places
from isopleth.core.solvers.smoothers import KERNELS, Smoother

RANDOM = np.random.default_rng(0)
XY = RANDOM.random((900, 2))
VALUES = np.sin(5 * XY[:, 0]) + XY[:, 1] ** 2 + 0.2 * RANDOM.standard_normal(900)
SITES = 0.1 + 0.8 * RANDOM.random((300, 2))
MATRIX = np.array([[0.3, 0.08], [0.08, 0.2]])


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("degree", [0, 1])
def test_it_is_the_intercept_of_weighted_least_squares(kernel, degree):
    def plain(site):
        squares = (np.linalg.solve(MATRIX, (XY - site).T) ** 2).sum(axis=0)
        root = np.maximum(1 - squares, 0) ** (KERNELS[kernel] / 2)
        design = np.column_stack([np.ones(len(XY)), XY - site])[:, : 1 + 2 * degree]
        return np.linalg.lstsq(design * root[:, None], VALUES * root, rcond=None)[0][0]

    smoothed = Smoother.of(Places(XY), MATRIX, degree, kernel).at(VALUES, Places(SITES))
    assert smoothed == pytest.approx([plain(site) for site in SITES], abs=1e-10)


def test_the_dense_and_sparse_matrices_give_the_smoothed_values():
    smoother = Smoother.of(Places(XY), 0.1)
    assert smoother.matrix() @ VALUES == pytest.approx(smoother.at(VALUES, Places(XY)))
    assert smoother.weights(Places(SITES)) @ VALUES == pytest.approx(smoother.at(VALUES, Places(SITES)))


@pytest.mark.parametrize("bandwidth", [0.001, 0.2])
def test_leaving_one_out_equals_smoothing_without_it(bandwidth):
    smoother, rows = Smoother.of(Places(XY), bandwidth), np.arange(0, 900, 90)
    without = [
        replace(smoother, places=Places(np.delete(XY, row, 0))).at(np.delete(VALUES, row), Places(XY[[row]]))[0]
        for row in rows
    ]
    assert smoother.leave_one_out(VALUES, rows) == pytest.approx(without)


def test_the_surface_is_continuous_across_a_gap_and_far_beyond_the_samples():
    kept = np.abs(XY[:, 0] - 0.5) > 0.25
    smoother = Smoother.of(Places(XY[kept]), 0.08)

    def largest_step(count):
        line = np.column_stack([np.linspace(-1, 2, count), np.full(count, 0.4)])
        return np.abs(np.diff(smoother.at(VALUES[kept], Places(line)))).max()

    assert largest_step(40_000) < 0.2 * largest_step(4_000)


@given(st.integers(0, 999), st.integers(2, 30), st.sampled_from([0, 1e-6, 0.01, 1]), st.floats(0.001, 10))
def test_weights_sum_to_one_and_stay_bounded_even_for_samples_on_a_line(seed, count, width, bandwidth):
    random = np.random.default_rng(seed)
    xy = random.random((count, 2)) * [1, width] @ [[0.6, 0.8], [-0.8, 0.6]]
    weights = (
        Smoother.of(Places(xy), bandwidth).weights(Places(np.vstack([xy, random.normal(0, 2, (30, 2))]))).toarray()
    )
    assert weights.sum(axis=1) == pytest.approx(1, abs=1e-6)
    assert np.abs(weights).sum(axis=1).max() < 2.7


def test_binning_keeps_a_plane_and_barely_moves_a_smooth():
    xy = np.random.default_rng(1).random((20_000, 2))
    values = np.column_stack([xy @ [2, -1], np.sin(5 * xy[:, 0])])
    smoother = Smoother.of(Places(xy), 0.3)
    coarse, means = smoother.binned(values)
    assert len(means) < 1300
    assert coarse.at(means, Places(SITES))[:, 0] == pytest.approx(SITES @ [2, -1])
    assert coarse.at(means, Places(SITES)) == pytest.approx(smoother.at(values, Places(SITES)), abs=0.003)
