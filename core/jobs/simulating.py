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
from ..geometry.grid import Grid, Window
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, note
from ..runtime.options import Options, option, seed_option
from ..runtime.progress import checkpoint
from ..simulation.kriging_errors import BATCH
from ..simulation.realisations import Margins, Simulator
from .gis import Gis, RasterWriter
from .inputs.model_source import ModelSource
from .inputs.region import NO_CELLS, Area, Region
from .mapping import raster_metadata
from .outputs.drawing import save_style, value_classes
from .outputs.staging import Staging
from .workers import Workers, threads, workers_option

FILE_NAME = "realisations.tif"
MOST_VALUES = 10_000_000_000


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
) -> Style:
    """Write a band for each realisation, named `realisation_1` and so on, and return the style of the first."""
    area = Area(region, origin, gis)
    _refuse_if_too_many(area.grid, simulating.count)
    with Staging([*origin.paths, *region.paths]) as staging:
        draft = staging.stage(destination)
        fitted = origin.fitted(())
        simulator = Simulator(fitted.fit.model, fitted.predictor.method)
        bands = [f"realisation_{number}" for number in range(1, simulating.count + 1)]
        metadata = {**raster_metadata(fitted), "SIMULATION_SEED": str(simulating.seed)}
        with (
            threads(simulating.workers, workers) as team,
            closing(gis.create_raster(draft, area.grid, bands, metadata, origin.samples.unit)) as writer,
        ):
            filled = _write_bands(writer, area, simulator, simulating, team)
        if not filled:
            raise InputError(f"There is nothing to simulate. {NO_CELLS}")
        if not simulator.model.conditional:
            note("The model is unconditional, so the realisations do not pass through the samples.")
        note(f"Drew {counted(simulating.count, 'realisation')} of {counted(filled, 'cell')}, seed {simulating.seed}.")
        style = band_style(value_classes(origin.samples, fitted.fit.thresholds), origin.samples.unit)
        save_style(style, destination, staging)
    return style


def _refuse_if_too_many(grid: Grid, count: int) -> None:
    values = grid.rows * grid.columns * count
    if values > MOST_VALUES:
        raise InputError(
            f"{count:,} realisations of {grid.columns:,} × {grid.rows:,} cells would fill {values * 4 / 1e9:,.0f} GB; "
            f"the limit is {MOST_VALUES * 4 / 1e9:.0f} GB. Ask for fewer realisations, or for larger cells."
        )


def _write_bands(
    writer: RasterWriter, area: Area, simulator: Simulator, simulating: SimulationOptions, team: Workers
) -> int:
    """Tile by tile, and in each a batch at a time. Returns the number of cells with values."""
    windows, batches, filled = area.grid.tiles(), math.ceil(simulating.count / BATCH), 0

    def located() -> Iterator[tuple[_Tile, Sites]]:
        for number, window in enumerate(windows):
            checkpoint()
            sites, inside = area.sites(window)
            if len(sites):
                yield _Tile(number, window, inside), sites
                continue
            for band in range(simulating.count):
                writer.write(band, window, np.full(inside.shape, np.nan, np.float32))

    tasks = (
        ((tile, batch), _Task(margins, simulating.seed, batch, tile.number))
        for tile, margins in team.map(Simulator.margins, simulator, located())
        for batch in range(batches)
    )
    for (tile, batch), realisations in team.map(_drawn, simulator, tasks):
        for band, values in zip(range(batch * BATCH, simulating.count), realisations):
            layer = np.full(tile.inside.shape, np.nan, np.float32)
            layer[tile.inside] = values
            writer.write(band, tile.window, layer)
        filled += 0 if batch else realisations.shape[1]
        checkpoint((tile.number + (batch + 1) / batches) / len(windows))
    return filled


def _drawn(simulator: Simulator, task: _Task) -> Array:
    return simulator.realisations(*task).astype(np.float32)
