"""The sites that a risk map would miss least, left out one after another.

With the precision Q of the observations, α = Qy and a place's kriging weights λ, leaving out the rows B of one site
lowers the kriging mean by λ_B′Gα_B and raises the variance by λ_B′Gλ_B, where G = Q_BB⁻¹ (Dubrule, 1983). Then Q, α and
λ are brought up to date, so of two sites that repeat each other only one is spare.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..data.samples import Sites
from ..geometry.axis import flat_of
from ..geometry.places import Places
from ..runtime.arrays import Array, Floats, Indices
from ..runtime.blas import product
from ..runtime.progress import checkpoint, steps
from .kriging_errors import ErrorCovariance
from .realisations import Simulator

_MOST_OBSERVATIONS = 1500
_TIE_BREAK = 1e-6
"""The weight of the rise in variance, which decides where no risk moves, as on a site that is clean by now."""


class SpareSites(NamedTuple):
    rows: Indices
    """The candidates' rows, the most spare first."""
    change: Floats
    """Σ area·|change of the risk| when each goes, after those before it."""
    total_change: Floats
    """The same between the full map, and the map without this site and all before it."""


def spare_sites(
    simulator: Simulator, where: Sites, areas: Floats, thresholds: Sequence[float], candidates: Places, count: int
) -> SpareSites:
    """Rank `count` of the `candidates`, which are sampled sites, by the risk at `where`, whose m `areas` add up."""
    system = simulator.errors.around(where.places, _MOST_OBSERVATIONS)
    errors = ErrorCovariance.at(system, where.places, simulator.dependence.drift(where))
    whitener, lost = system.whitener, system.trend_weights
    precision = (1 + 1e-11) * product(whitener.T, whitener) - lost @ lost.T
    weights, duals = product(whitener.T, errors.white) + lost @ errors.unmet, system.dual_weights
    variance, distribution = errors.variance + simulator.errors.nugget, simulator.model.predict(where)
    # How far each threshold lies above the kriging mean, such that the risk is the map's own.
    gaps = np.clip([distribution.score_of(each) for each in thresholds], -30, 30) * np.sqrt(variance)
    site = candidates.rows_of(flat_of(system.observations.places))
    blocks = {int(each): np.flatnonzero(site == each) for each in np.unique(site[site >= 0])}

    def without(block: Indices) -> tuple[Array, Array]:
        checkpoint()
        solved = np.linalg.solve(precision[np.ix_(block, block)], weights[block])
        return gaps + duals[block] @ solved, variance + np.maximum((weights[block] * solved).sum(axis=0), 0)

    def difference(one: tuple[Array, Array], other: tuple[Array, Array]) -> float:
        first, second = (special.ndtr(-gap / np.sqrt(spread)) for gap, spread in (one, other))
        return float(np.abs(first - second).mean(axis=0) @ areas)

    full, found = (gaps, variance), []
    for _ in steps(range(min(count, len(blocks)))):
        changes, ranks = {}, {}
        for row, block in blocks.items():
            after = without(block)
            changes[row] = difference(after, (gaps, variance))
            ranks[row] = changes[row] + _TIE_BREAK * float((1 - variance / after[1]) @ areas)
        row = min(ranks, key=ranks.__getitem__)
        block = blocks.pop(row)
        gaps, variance = without(block)
        found.append((row, changes[row], difference((gaps, variance), full)))
        shares = np.linalg.solve(precision[np.ix_(block, block)], precision[block]).T
        duals, weights = duals - shares @ duals[block], weights - product(shares, weights[block])
        precision = precision - product(shares, precision[block])
    rows, change, total = np.array(found).reshape(-1, 3).T
    return SpareSites(rows.astype(int), change, total)
