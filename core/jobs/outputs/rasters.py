"""A model's rasters, computed and written a tile at a time. Memory grows neither with the grid nor with the slices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Callable, NamedTuple, Optional

import numpy as np

from ...data.samples import Sites
from ...data.slices import Slices
from ...geometry.grid import TILE, Window
from ...geometry.partition import compact_groups
from ...geometry.places import Places
from ...runtime.arrays import Array, Flags, Indices
from ...runtime.errors import InputError
from ...runtime.journal import counted, note
from ...runtime.progress import checkpoint
from ..gis import Gis
from ..inputs.barriers import why_unusable
from ..inputs.model_source import label
from ..inputs.region import NO_CELLS, Area
from ..workers import Workers
from .columns import Evaluator
from .drawing import squared
from .plan_views import PlanViews

Gatherer = Callable[[int, Window, Mapping[str, Array]], None]
"""Takes a slice's number, a tile, and its (rows, columns) bands by name. A tile's slices come together, in order."""
_FEWEST_TASKS = 8
_SLICES_AT_ONCE = 20
"""The slices of one call share the work that is done for each cell."""


class _Block(NamedTuple):
    """Some slices of one tile."""

    window: Window
    inside: Flags
    first: int
    slices: int
    pieces: Sequence[Indices]


def write_rasters(
    drafts: Mapping[str, Path],
    area: Area,
    evaluator: Evaluator,
    slices: Slices,
    metadata: Mapping[str, Mapping[str, str]],
    gatherers: Sequence[Gatherer],
    gis: Gis,
    workers: Workers,
    views: Optional[PlanViews] = None,
) -> None:
    """Write those of the evaluator's rasters that are among `drafts`, and hand every tile to the `gatherers`.

    `views` are written too, and may need further slices, which only they get.
    """
    columns = {
        "median": ["median"],
        "prediction": ["prediction"],
        "variance": ["variance"],
        "risk": [f"risk_{label(each)}" for each in evaluator.thresholds],
        "quantile_map": [f"q_{label(each)}" for each in evaluator.levels],
        **{name: [name] for name in evaluator.extras},
    }
    unit = evaluator.model.samples.unit
    units = {"median": unit, "prediction": unit, "variance": squared(unit), "quantile_map": unit}
    filled, peak = 0, -math.inf
    with ExitStack() as files:
        writers = {
            name: files.enter_context(
                closing(
                    gis.create_raster(drafts[name], area.grid, slices.bands(own), metadata[name], units.get(name, ""))
                )
            )
            for name, own in columns.items()
            if name in drafts
        }
        if views is not None:
            files.enter_context(views.writing(drafts, metadata, gis))
        evaluated, numbers = views.slices if views else slices, {each: n for n, each in enumerate(slices.levels)}
        for turn, window, inside, answer in _evaluated_tiles(area, evaluator, evaluated, workers):
            layers = np.full((len(answer), *inside.shape), np.nan, np.float32)
            for layer, values in zip(layers, answer):
                layer[inside] = values
            bands = dict(zip(evaluator.columns, layers))
            if views is not None:
                views.add(turn, window, bands)
            number = numbers.get(evaluated.levels[turn])
            if number is None:
                continue
            for name, writer in writers.items():
                for position, column in enumerate(columns[name]):
                    writer.write(slices.band(position, number), window, bands[column])
            for gather in gatherers:
                gather(number, window, bands)
            filled += 0 if number else answer.shape[1]
            peak = max(peak, float(answer[evaluator.columns.index("prediction")].max(initial=-math.inf)))
    if not filled:
        raise InputError(NO_CELLS)
    evaluator.warn_of_overshoot(peak)
    empty = area.grid.rows * area.grid.columns - filled
    if empty:
        note(f"Nodata in {counted(empty, 'cell')} outside the mask, or where {why_unusable(evaluator.model.samples)}.")


def _evaluated_tiles(
    area: Area, evaluator: Evaluator, slices: Slices, workers: Workers
) -> Iterator[tuple[int, Window, Flags, Array]]:
    """Yield each slice of each tile: its number, the tile, the cells with a value, and their (columns, m) answers.

    Tiles are cut up where they are few, to share them out and show progress, and where a task would be large.
    """
    tiles = area.grid.tiles()

    def tasks() -> Iterator[tuple[tuple[_Block, int], Sites]]:
        for window in tiles:
            sites, inside = area.sites(window)
            for first, batch in slices.batches(_SLICES_AT_ONCE):
                count = max(math.ceil(_FEWEST_TASKS / len(tiles)), math.ceil(len(sites) * len(batch) / TILE**2))
                block = _Block(window, inside, first, len(batch), _pieces(inside, count))
                for piece, rows in enumerate(block.pieces):
                    yield (block, piece), batch.placed(sites if count == 1 else sites.take(rows))

    answers, done = np.empty(0), 0.0
    for (block, piece), answer in workers.map(Evaluator.evaluate, evaluator, tasks()):
        rows = block.pieces[piece]
        if piece == 0:
            answers = np.empty((len(answer), block.slices, int(block.inside.sum())), np.float32)
        answers[:, :, rows] = answer.reshape(len(answer), block.slices, len(rows))
        if piece == len(block.pieces) - 1:
            for offset in range(block.slices):
                yield block.first + offset, block.window, block.inside, answers[:, offset]
        done += block.slices / len(block.pieces)
        checkpoint(min(done / len(tiles) / len(slices), 1))


def _pieces(inside: Flags, count: int) -> list[Indices]:
    """Divide a tile's cells. The fast solvers gain on compact pieces, and not on strips."""
    cells = int(inside.sum())
    if 1 < count < cells:
        return compact_groups(Places(np.argwhere(inside).astype(float)), count)
    return list(np.array_split(np.arange(cells), count))
