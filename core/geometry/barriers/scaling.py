"""Coordinates whose straight distances come close to the lengths of paths.

A covariance of path lengths need not be valid, but one of any coordinates is (Løland and Høst, 2003). Those of the
nodes, z, start as x and y with the classical scaling of the detours beside them. They then lower the stress

    Σ w_ij·(‖z_i − z_j‖ − d_ij)²,   w_ij ≈ 1 / d_ij²,

by majorisation. As in Ortmann, Klimenta and Brandes (2016), the sum runs over near pairs of nodes and over each node
with some landmarks. The weights make errors relative, so the short distances that kriging rests on count most.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ...runtime.arrays import Flags, Floats, Indices
from ...runtime.libraries import scipy_part
from ...runtime.progress import stage, steps
from ..partition import spatial_order
from ..places import Places
from .network import Network

_FURTHER = 4
_LANDMARKS = 80
_ROUNDS = 30
_EXACT_UP_TO = 5.0
"""In steps. A longer path between near nodes is judged from their paths to the landmarks."""
_NO_DETOUR = 0.05
"""In steps. Where no path is longer than the straight line by this much, the plane stays as it is."""
_PARTED_WEIGHT = 4.0


class Scaled(NamedTuple):
    shifts: Floats
    """(nodes, d): the coordinates less x and y; NaN outside the wanted basins."""
    parted: Indices
    """(k, 2): near nodes with a barrier between them."""
    paths: Floats
    """(k,): the way round it, at the least."""


def scaled(network: Network, wanted: Flags) -> Scaled:
    """Give coordinates to the `wanted` nodes, which make up whole basins."""
    nodes, step = network.nodes, network.nodes.edges.resolution.step
    rows = np.flatnonzero(wanted)
    count = min(_LANDMARKS, len(rows))
    chosen = spatial_order(Places(nodes.xy[rows]))[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]
    with stage(0, 0.3):
        far = network.paths_from(rows[chosen]) / step
    one, other = network.basins[network.parted].T
    parted = network.parted[(one == other) & wanted[network.parted[:, 0]]]
    with stage(0.3, 0.5):
        paths = _around(network, parted, far)
    xy, far = (nodes.xy[rows] - nodes.xy[rows].mean(axis=0)) / step, far[rows]
    straight = cdist(xy, xy[chosen])
    joined = np.isfinite(far)
    far = np.where(joined, far, straight)
    if max((far - straight).max(), (paths - network.straight(parted) / step).max(initial=0)) < _NO_DETOUR:
        return Scaled(np.where(wanted[:, None], np.zeros(2), np.nan), parted[:0], paths[:0])
    links = network.links[wanted[network.links[:, 0]]]
    lengths = np.concatenate([network.straight(links) / step, paths])
    weights = np.repeat([1, _PARTED_WEIGHT], [len(links), len(parted)]) / (lengths**2 + 0.25)
    # A landmark stands for the nodes around it. So that it leaves no dent, its pull does not grow within their spread.
    share = len(rows) / count
    pulls = joined * share / (far**2 + share)
    near = _Pairs((np.cumsum(wanted) - 1)[np.concatenate([links, parted])], lengths, weights)
    start = np.column_stack([xy, _classical(far**2 - straight**2, chosen)])
    with stage(0.5, 1):
        found = _majorised(start, near, chosen, far, pulls)
    found[:, :2] -= xy
    shifts = np.full((len(wanted), found.shape[1]), np.nan)
    shifts[rows] = found * step
    return Scaled(shifts, parted, paths * step)


def _around(network: Network, parted: Indices, far: Floats) -> Floats:
    """Measure in steps the path between parted nodes. Their paths to a landmark differ by no more than that."""
    step, known = network.nodes.edges.resolution.step, np.nan_to_num(far, posinf=0).astype(np.float32)
    paths = network.straight(parted) / step
    for each in np.ascontiguousarray(known.T):
        np.maximum(paths, np.abs(each[parted[:, 0]] - each[parted[:, 1]]), out=paths)
    short = paths < _EXACT_UP_TO
    paths[short] = network.short_paths(parted[short], _EXACT_UP_TO * step) / step
    return paths


def _classical(excess: Floats, landmarks: Indices) -> Floats:
    """Scale the (nodes, landmarks) excess of squared paths over squared straight distances (de Silva and Tenenbaum)."""
    products = excess - excess[landmarks].mean(axis=0)
    products = (products.mean(axis=1, keepdims=True) - products) / 2
    values, vectors = np.linalg.eigh((products[landmarks] + products[landmarks].T) / 2)
    values, vectors = values[::-1][:_FURTHER], vectors[:, ::-1][:, :_FURTHER]
    further = products @ vectors / np.sqrt(np.maximum(values, 1e-3 * values[0] + 1e-9))
    # Majorisation never leaves a plane by itself, and a short wall may hide nothing from the landmarks.
    return np.asarray(further + 1e-3 * np.random.default_rng(0).standard_normal(further.shape))


class _Pairs(NamedTuple):
    rows: Indices
    lengths: Floats
    weights: Floats


def _majorised(start: Floats, near: _Pairs, landmarks: Indices, far: Floats, pulls: Floats) -> Floats:
    """Repeat Guttman's transform, in which each node is drawn to where the landmarks last stood."""
    count = len(near.rows)
    signs, pair = np.tile([1.0, -1.0], count), np.repeat(np.arange(count), 2)
    difference = sparse.csr_matrix((signs, (pair, near.rows.ravel())), (count, len(start)))
    inertia = 1e-4
    system = difference.T @ sparse.diags(near.weights) @ difference + sparse.diags(pulls.sum(axis=1) + inertia)
    solve = scipy_part("sparse.linalg").splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
    near_push, far_push = near.weights * near.lengths, pulls * far
    current = previous = start
    for turn in steps(range(_ROUNDS)):
        # Momentum takes a third of the rounds.
        z = current + turn / (turn + 3) * (current - previous)
        lags = difference @ z
        lags *= (near_push / np.maximum(np.sqrt(np.einsum("ij,ij->i", lags, lags)), 1e-12))[:, None]
        push = far_push / np.maximum(cdist(z, z[landmarks]), 1e-12)
        drawn = (pulls - push) @ z[landmarks] + (push.sum(axis=1) + inertia)[:, None] * z
        previous, current = current, solve(difference.T @ lags + drawn)
    return np.asarray(current)
