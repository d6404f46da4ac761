"""Ways to divide sites that depend on where they lie, and never on the order of the rows."""

from __future__ import annotations

import numpy as np

from ..runtime.arrays import Indices
from .places import Places


def spatial_order(places: Places) -> Indices:
    """Rows along a Z-order curve, so that evenly spaced picks from it cover the sites evenly."""
    cells = ((places.xy - places.xy.min(axis=0)) / (places.longer_side or 1) * (2**24 - 1.3)).astype(np.uint64)
    for shift, mask in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        cells = (cells | (cells << np.uint64(shift))) & np.uint64(mask)
    return np.argsort(cells[:, 0] | (cells[:, 1] << np.uint64(1)), kind="stable")


def thinned(places: Places, count: int) -> Indices:
    """At most `count` rows, drawn at random but the same every time, in rising order."""
    if len(places) <= count:
        return np.arange(len(places))
    return np.sort(spatial_order(places)[np.random.default_rng(0).choice(len(places), count, replace=False)])


def compact_groups(places: Places, count: int) -> list[Indices]:
    """`count` groups of rows, of nearly equal size, by cutting the longer side again and again."""
    pending, groups = [(spatial_order(places), count)], []
    while pending:
        rows, parts = pending.pop()
        if parts == 1:
            groups.append(rows)
            continue
        points = places.xy[rows]
        rows = rows[np.argsort(points[:, np.argmax(np.ptp(points, axis=0))], kind="stable")]
        cut = round(len(rows) * (parts // 2) / parts)
        pending += [(rows[:cut], parts // 2), (rows[cut:], parts - parts // 2)]
    return groups


def random_folds(places: Places, count: int, seed: int = 0) -> list[Indices]:
    """The held-out rows of each fold."""
    shuffled = np.random.default_rng(seed).permutation(spatial_order(places))
    return [np.sort(shuffled[start::count]) for start in range(min(count, len(places)))]


def clustered_share(places: Places, count: int) -> Indices:
    """About `count` rows, in small clusters spread over the survey, which few neighbourhoods serve."""
    if len(places) <= count:
        return np.arange(len(places))
    cluster = 25
    starts = np.linspace(0, len(places) - cluster, count // cluster).astype(int)
    return np.unique(spatial_order(places)[starts[:, None] + np.arange(cluster)])
