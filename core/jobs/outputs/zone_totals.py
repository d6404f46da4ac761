"""The means of zones and their shares over thresholds, in every realisation; and the columns made from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ...geometry.partition import spatial_order
from ...runtime.arrays import Array, Floats
from ...runtime.options import Options, option, seed_option
from ...runtime.progress import checkpoint, steps
from ...simulation.kriging_errors import BATCH
from ...simulation.realisations import Simulator
from ...simulation.zones import MOMENTS, ZonePoints, ZoneSimulator, variogram_doubt
from ..inputs.model_file import ModelFile
from ..inputs.model_source import label, thresholds_option
from ..workers import Workers, workers_option

ENDINGS = ("", "_q05", "_q95")
"""The endings of the columns of an expectation and of its two bounds."""
_CHUNK = 8192
_BATCHES = 4
_DRAWS = _BATCHES * BATCH
_WHOLE_VARIOGRAM = {"nugget", "partial_sill", "range"}


@dataclass(frozen=True)
class ZoneOptions(Options):
    thresholds: tuple[float, ...] = thresholds_option()
    count: int = option(
        "integer",
        "Number of realisations",
        "The intervals rest on at least this many realisations. More make them steadier, not narrower.",
        1000,
        least=20,
        most=100_000,
    )
    cell_size: Optional[float] = option(
        "number",
        "Cell size",
        "The greatest spacing of the points that stand for a zone, in the units of the model's range. "
        "By default each zone gets as many as its size and the samples' spacing call for.",
        above=0,
    )
    seed: int = seed_option()
    workers: Optional[int] = workers_option()


@dataclass(frozen=True, eq=False)
class ZoneTotals:
    """The first axis holds the mean, then the share for each threshold, then any `MOMENTS`."""

    expected: Floats
    """(quantities, zones)"""
    realised: Floats
    """(quantities, zones, realisations). The same realisation serves all zones."""

    def statistics(self, thresholds: Sequence[float]) -> Floats:
        """(4, 1 + thresholds, zones): expectations, lower and upper bounds, and the chances that the mean is over."""
        count = 1 + len(thresholds)
        risks = [(self.realised[0] >= each).mean(axis=1) for each in (math.inf, *thresholds)]
        return np.array([self.expected[:count], *np.quantile(self.realised[:count], [0.05, 0.95], axis=2), risks])


class TotalsSimulator:
    """Sums a model's realisations over any points."""

    def __init__(self, fitted: ModelFile, thresholds: Sequence[float], zoning: ZoneOptions) -> None:
        self.simulator = Simulator(fitted.fit.model, fitted.predictor.method)
        self.thresholds, self.zoning = thresholds, zoning
        given = fitted.predictor.given().keys() >= _WHOLE_VARIOGRAM
        samples = self.simulator.model.samples_behind_variance
        self._doubt = np.ones(_DRAWS) if given else variogram_doubt(samples, _DRAWS)

    @property
    def values_per_zone(self) -> int:
        """About how many numbers the totals of one zone take."""
        return self.zoning.count * (1 + len(self.thresholds))

    def totals(self, points: ZonePoints, zones: int, team: Workers, *, moments: bool = False) -> ZoneTotals:
        chunks = np.array_split(spatial_order(points.sites.places), math.ceil(len(points.sites) / _CHUNK))
        seed, width = self.zoning.seed, 2 * _DRAWS
        rounds = range(math.ceil(self.zoning.count / width))
        expected = np.zeros((1 + len(self.thresholds) + MOMENTS * moments, zones))
        realised = np.zeros((*expected.shape, width * len(rounds)))
        for turn in steps(rounds):
            draws = self.simulator.errors.draw(seed, range(turn * _BATCHES, (turn + 1) * _BATCHES))
            nuggets = np.random.default_rng([seed, turn, 1]).standard_normal(_DRAWS)
            shared = ZoneSimulator(self.simulator, self.thresholds, draws, nuggets, self._doubt, moments)
            for done, sums in team.map(ZoneSimulator.sums, shared, enumerate(map(points.take, chunks), 1)):
                expected[:, sums.zones] += sums.expected / len(rounds)
                realised[:, sums.zones, turn * width : (turn + 1) * width] += sums.realised
                checkpoint(done / len(chunks))
        return ZoneTotals(expected, realised)


def zone_columns(statistics: Floats, thresholds: Sequence[float], hectares: Floats) -> dict[str, Array]:
    """Name the `statistics` of some zones. A zone whose `hectares` are NaN has none."""
    statistics, names = np.where(np.isnan(hectares), np.nan, statistics), [label(each) for each in thresholds]
    shares = {
        f"{name}{ending}": np.clip(statistics[row, column], 0, 1)
        for column, name in enumerate(names, 1)
        for row, ending in enumerate(ENDINGS)
    }
    return {
        **{f"mean{ending}": statistics[row, 0] for row, ending in enumerate(ENDINGS)},
        **{f"mean_risk_{name}": risk for name, risk in zip(names, statistics[3, 1:])},
        **{f"share_{name}": share for name, share in shares.items()},
        "hectares": hectares,
        **{f"hectares_{name}": share * hectares for name, share in shares.items()},
    }
