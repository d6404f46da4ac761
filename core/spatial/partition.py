"""Ways to divide sites that depend on where they lie, and never on the order of the rows."""

from __future__ import annotations

import numpy as np

from ..runtime.arrays import Array


def spatial_order(xy: Array) -> Array:
    """Rows along a Z-order curve, so that evenly spaced picks from it cover the sites evenly."""
    low = xy.min(axis=0)
    cells = ((xy - low) / (np.ptp(xy, axis=0).max() or 1) * (2**24 - 1.3)).astype(np.uint64)
    for shift, mask in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        cells = (cells | (cells << np.uint64(shift))) & np.uint64(mask)
    return np.argsort(cells[:, 0] | (cells[:, 1] << np.uint64(1)), kind="stable")


def thinned(xy: Array, count: int) -> Array:
    """At most `count` rows, drawn at random but the same every time, in rising order."""
    if len(xy) <= count:
        return np.arange(len(xy))
    return np.sort(spatial_order(xy)[np.random.default_rng(0).choice(len(xy), count, replace=False)])


def compact_groups(xy: Array, count: int) -> list[Array]:
    """`count` groups of rows, of nearly equal size, by cutting the longer side again and again."""
    pending, groups = [(spatial_order(xy), count)], []
    while pending:
        rows, parts = pending.pop()
        if parts == 1:
            groups.append(rows)
            continue
        points = xy[rows]
        rows = rows[np.argsort(points[:, np.argmax(np.ptp(points, axis=0))], kind="stable")]
        cut = round(len(rows) * (parts // 2) / parts)
        pending += [(rows[:cut], parts // 2), (rows[cut:], parts - parts // 2)]
    return groups


def random_folds(xy: Array, count: int, seed: int = 0) -> list[Array]:
    """The held-out rows of each fold."""
    shuffled = np.random.default_rng(seed).permutation(spatial_order(xy))
    return [np.sort(shuffled[start::count]) for start in range(min(count, len(xy)))]


def clustered_share(xy: Array, count: int) -> Array:
    """About `count` rows, in small clusters spread over the survey, which few neighbourhoods serve."""
    if len(xy) <= count:
        return np.arange(len(xy))
    cluster = 25
    starts = np.linspace(0, len(xy) - cluster, count // cluster).astype(int)
    return np.unique(spatial_order(xy)[starts[:, None] + np.arange(cluster)])
