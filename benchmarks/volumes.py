"""The volume over the limit, and its 90% interval, on simulated sites of 40 boreholes with plumes that dip."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.data.layers import PolygonLayer
from ..core.jobs.inputs.model_source import label
from ..core.jobs.outputs.volumes import VolumeOptions
from ..core.jobs.zoning import ZoneOptions, run_zones
from ..core.runtime.journal import recording
from ..core.standalone.api import IsoplethWarning, fit
from ..core.standalone.gis import StandaloneGis
from .borehole_sites import SIZE, borehole_site
from .tables import print_table

_WHOLE_SITE = PolygonLayer("site", ((np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * SIZE[:2],),), None)


def site_rows(seeds: Sequence[int], method: str, count: int) -> Iterator[tuple[int, str, float, float, float, float]]:
    """For each seed: what was fitted, the true volume, the estimate, and its two bounds."""
    for seed in seeds:
        site = borehole_site(40, seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", IsoplethWarning)
            model = fit(site.table, "value", method=method, top_field="top", bottom_field="bottom")
        zoning, layer = ZoneOptions((site.threshold,), count), VolumeOptions(0, SIZE[2])
        with recording(muted=True):
            columns = run_zones(model._origin, _WHOLE_SITE, zoning, StandaloneGis(), volumes=layer)
        name = f"cubic_metres_{label(site.threshold)}"
        estimate, low, high = (float(columns[name + ending][0]) for ending in ("", "_q05", "_q95"))
        yield seed, model.settings.get("blend", method), site.cubic_metres, estimate, low, high


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="The first seed. Those under 1000 are for development.")
    parser.add_argument("--sites", type=int, default=40)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--count", type=int, default=1000, help="The number of realisations.")
    args = parser.parse_args()
    rows = list(site_rows(range(args.first, args.first + args.sites), args.method, args.count))
    print_table(
        ("Seed", "Model", "True m³", "Estimate", "5%", "95%"), [(*row[:2], *map(round, row[2:])) for row in rows]
    )
    truth, estimate, low, high = np.array([row[2:] for row in rows]).T
    summary = (
        len(rows),
        f"{np.mean((low <= truth) & (truth <= high)):.0%}",
        f"{np.sum(truth < low)}, {np.sum(truth > high)}",
        f"{np.median(np.abs(estimate / truth - 1)):.1%}",
        f"{np.median(estimate / truth):.2f}",
        f"{np.median((high - low) / truth):.0%}",
    )
    header = ("Sites", "Interval holds", "Truth under it, over it", "Median error", "Median ratio", "Median width")
    print_table(header, [summary])


if __name__ == "__main__":
    main()
