"""From outlines and samples to `Barriers`, with all that the user should hear of."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Flags, Floats
from ...runtime.progress import stage
from ..places import Places
from .edges import Edges
from .network import Network
from .outlines import Outlines, Resolution
from .places import Barriers
from .scaling import Scaled, scaled

_APART = 5.0
"""Basins that no path joins lie this many sizes of the survey apart."""


class Layout(NamedTuple):
    """Barriers, with what was found while they were laid out. Each array has x and y first."""

    barriers: Barriers
    sampled_basins: int
    """How many of the parts that no path joins hold samples."""
    crossings: Floats
    """(k, 3): where a polygon crosses itself, and its feature."""
    gaps: Floats
    """(k, 3): where a line stops just short of another edge, and by how much."""
    unreached: Floats
    """(k, 3): a point in each basin that holds no sample, and its size; the largest first."""
    leaks: Floats
    """(k, 2): where the coordinates keep two sides of a barrier much too close; the worst first."""


def laid_out(names: tuple[str, str], outlines: Outlines, resolution: Resolution, xy: Floats, reach: float) -> Layout:
    """Find the coordinates of all ground that a path joins to one of the samples at `xy`."""
    with stage(0, 0.3):
        edges = Edges.of(outlines, resolution)
        network = Network.of(outlines, edges)
    nodes, basins = network.nodes, network.basins
    # Interpolating the basins' labels in place of shifts tells the basin of each sample.
    labels = Barriers(*names, outlines, resolution, nodes.xy, nodes.on_lattice, np.outer(basins, np.ones(3)), reach)
    labels = labels.searching(nodes)
    found = labels.places(xy, ashore=True).embedded[:, 2]
    sampled = np.intersect1d(np.rint(found[np.isfinite(found)]).astype(int), basins)
    wanted = np.isin(basins, sampled)
    if not wanted.any():
        nowhere = replace(labels, shifts=np.full((len(basins), 2), np.nan)).searching(nodes)
        return Layout(nowhere, 0, edges.crossings, *np.zeros((3, 0, 3)))
    with stage(0.3, 1):
        fit = scaled(network, wanted)
    shifts = fit.shifts
    if len(sampled) > 1:
        size = np.hypot(*np.ptp(resolution.core, axis=0))
        shifts = np.column_stack([shifts, np.where(wanted, _APART * size * np.searchsorted(sampled, basins), np.nan)])
    barriers = replace(labels, shifts=np.round(shifts, resolution.decimals - 2)).searching(nodes)
    gaps = edges.gaps(resolution.step / 4)
    return Layout(barriers, len(sampled), edges.crossings, gaps, _unreached(network, wanted), _leaks(network, fit, xy))


def _unreached(network: Network, wanted: Flags) -> Floats:
    found, basins = [], network.basins
    for basin in np.unique(basins[~wanted]):
        xy = network.nodes.xy[basins == basin]
        middle = xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]
        found.append((*middle, np.ptp(xy, axis=0).max()))
    result = np.array(sorted(found, key=lambda each: -each[2])).reshape(-1, 3)
    return np.asarray(result[result[:, 2] > 10 * network.nodes.edges.resolution.tolerance])


def _leaks(network: Network, fit: Scaled, samples: Floats) -> Floats:
    """A leak matters where the way round is longer than the samples' spacing, yet the coordinates are far closer."""
    xy, spacing = network.nodes.xy, Places(samples).unique().spacing()
    lags = fit.shifts[fit.parted[:, 0]] - fit.shifts[fit.parted[:, 1]]
    lags[:, :2] += xy[fit.parted[:, 0]] - xy[fit.parted[:, 1]]
    share = np.linalg.norm(lags, axis=1) / np.minimum(fit.paths, 4 * spacing)
    rows = np.flatnonzero((fit.paths > max(2 * spacing, network.nodes.edges.resolution.step)) & (share < 1 / 3))
    spots, found = xy[fit.parted[rows[np.argsort(share[rows])]]].mean(axis=1), []
    while len(spots):
        found.append(spots[0])
        spots = spots[np.hypot(*(spots - spots[0]).T) > 5 * network.nodes.edges.resolution.step]
    return np.array(found).reshape(-1, 2)
