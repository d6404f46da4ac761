"""The simulate job: conditional realisations as the bands of one raster."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Optional

import numpy as np

from ..cartography.styles import Style, band_style
from ..data.samples import Sites
from ..data.slices import Slices
from ..geometry.grid import TILE, Grid, Window
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, note
from ..runtime.options import Options, option, seed_option
from ..runtime.progress import checkpoint
from ..simulation.kriging_errors import BATCH
from ..simulation.realisations import Margins, Simulator
from .gis import Gis, RasterWriter
from .inputs.axes import USUAL_SLICES, SliceOptions, chosen_slices
from .inputs.model_source import ModelSource
from .inputs.region import NO_CELLS, Area, Region
from .mapping import raster_metadata
from .outputs.drawing import save_style, value_classes
from .outputs.staging import Staging
from .workers import Workers, threads, workers_option

FILE_NAME = "realisations.tif"
MOST_VALUES = 10_000_000_000
_MOST_BANDS = 65_535
_MOST_SITES = 2 * TILE**2
"""The most cells, over all their slices, in one task."""


@dataclass(frozen=True)
class SimulationOptions(Options):
    count: int = option(
        "integer",
        "Number of realisations",
        "How many equally likely maps to draw. Asking for more leaves the first ones as they are.",
        20,
        least=1,
        most=10_000,
        advanced=False,
    )
    seed: int = seed_option()
    workers: Optional[int] = workers_option()


class _Tile(NamedTuple):
    number: int
    window: Window
    inside: Array
    first: int
    """The number of the first of its slices."""
    done: float
    """The share of the whole that is done before it."""
    share: float


class _Task(NamedTuple):
    margins: Margins
    seed: int
    batch: int
    part: int


def run_simulate(
    origin: ModelSource,
    region: Region,
    destination: Path,
    simulating: SimulationOptions,
    gis: Gis,
    workers: Optional[Workers] = None,
    slicing: SliceOptions = USUAL_SLICES,
) -> Style:
    """Write a band for each realisation and slice, named `realisation_1` and so on. Returns the style of the first."""
    area, slices = Area(region, origin, gis), chosen_slices(slicing, origin.samples)
    _refuse_if_too_many(area.grid, simulating.count, len(slices))
    with Staging([*origin.paths, *region.paths]) as staging:
        draft = staging.stage(destination)
        fitted = origin.fitted(())
        simulator = Simulator(fitted.fit.model, fitted.predictor.method)
        bands = slices.bands(f"realisation_{number}" for number in range(1, simulating.count + 1))
        metadata = {**raster_metadata(fitted), "SIMULATION_SEED": str(simulating.seed)}
        with (
            threads(simulating.workers, workers) as team,
            closing(gis.create_raster(draft, area.grid, bands, metadata, origin.samples.unit)) as writer,
        ):
            filled = _write_bands(writer, area, slices, simulator, simulating, team)
        if not filled:
            raise InputError(f"There is nothing to simulate. {NO_CELLS}")
        if not simulator.model.conditional:
            note("The model is unconditional, so the realisations do not pass through the samples.")
        note(f"Drew {counted(simulating.count, 'realisation')} of {counted(filled, 'cell')}, seed {simulating.seed}.")
        style = band_style(value_classes(origin.samples, fitted.fit.thresholds), origin.samples.unit)
        save_style(style, destination, staging)
    return style


def _refuse_if_too_many(grid: Grid, count: int, slices: int) -> None:
    if count * slices > _MOST_BANDS:
        raise InputError(
            f"{count:,} realisations of {slices:,} slices would take {count * slices:,} bands; a GeoTIFF holds "
            f"{_MOST_BANDS:,}. Ask for fewer of either."
        )
    values = grid.rows * grid.columns * count * slices
    if values > MOST_VALUES:
        raise InputError(
            f"{count:,} realisations of {grid.columns:,} × {grid.rows:,} cells would fill {values * 4 / 1e9:,.0f} GB; "
            f"the limit is {MOST_VALUES * 4 / 1e9:.0f} GB. Ask for fewer realisations, or for larger cells."
        )


def _write_bands(
    writer: RasterWriter, area: Area, slices: Slices, simulator: Simulator, simulating: SimulationOptions, team: Workers
) -> int:
    """Tile by tile, and in each a batch at a time. Returns the number of cells with values."""
    windows, batches, filled = area.grid.tiles(), math.ceil(simulating.count / BATCH), 0
    total = len(windows) * len(slices)

    def located() -> Iterator[tuple[_Tile, Sites]]:
        for number, window in enumerate(windows):
            checkpoint()
            sites, inside = area.sites(window)
            if not len(sites):
                for band in range(simulating.count * len(slices)):
                    writer.write(band, window, np.full(inside.shape, np.nan, np.float32))
                continue
            for first, own in slices.batches(_MOST_SITES // len(sites)):
                part = number * len(slices) + first
                yield _Tile(part, window, inside, first, part / total, len(own) / total), own.placed(sites)

    tasks = (
        ((tile, batch), _Task(margins, simulating.seed, batch, tile.number))
        for tile, margins in team.map(Simulator.margins, simulator, located())
        for batch in range(batches)
    )
    for (tile, batch), realisations in team.map(_drawn, simulator, tasks):
        cells = int(tile.inside.sum())
        for position, realisation in zip(range(batch * BATCH, simulating.count), realisations):
            for number, values in enumerate(realisation.reshape(-1, cells), tile.first):
                layer = np.full(tile.inside.shape, np.nan, np.float32)
                layer[tile.inside] = values
                writer.write(slices.band(position, number), tile.window, layer)
        filled += 0 if batch or tile.first else cells
        checkpoint(tile.done + tile.share * (batch + 1) / batches)
    return filled


def _drawn(simulator: Simulator, task: _Task) -> Array:
    return simulator.realisations(*task).astype(np.float32)
