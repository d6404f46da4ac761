"""The map job: rasters, a report and a saved model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

import numpy as np

from ..data.grid import Window
from ..data.samples import Sites
from ..report.findings import MapFindings
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, note, warn
from ..runtime.progress import checkpoint, stage
from ..runtime.session import history
from ..runtime.version import VERSION
from ..validation.holdout import Validating, cross_validate
from .gis import Gis
from .origin import Origin, label
from .overview import OverviewBuilder
from .region import Area, Region
from .results import Asking, Question
from .saved import Fitted, write_model
from .staging import Staging
from .workers import Workers, threads

FILE_NAMES = {
    "median": "median.tif",
    "prediction": "prediction.tif",
    "variance": "variance.tif",
    "risk": "risk.tif",
    "quantile_map": "quantiles.tif",
    "report": "report.html",
    "model": "model.json",
}
"""The outputs of every method. A predictor's `extra_rasters` add to them."""
_FEWEST_TASKS = 8


@dataclass(frozen=True)
class MapRequest:
    origin: Origin
    destinations: Mapping[str, Path]
    """For each output that is wanted. Without `report`, nothing is validated."""
    region: Region = field(default_factory=Region)
    asking: Asking = field(default_factory=Asking)
    validating: Validating = field(default_factory=Validating)


@dataclass(frozen=True)
class MapResult:
    written: Mapping[str, Path]
    field: str
    thresholds: tuple[float, ...]


def run_map(request: MapRequest, gis: Gis, workers: Optional[Workers] = None) -> MapResult:
    origin, asking = request.origin, request.asking
    wanted = {name: path for name, path in request.destinations.items() if name != "quantile_map" or asking.quantiles}
    inputs = [*origin.paths, *request.region.paths]
    _spare_inputs(wanted, inputs)
    area = Area(request.region, origin, gis)
    thresholds = origin.thresholds(asking.thresholds)
    fitted_by, mapped_by = (0.15, 0.35) if "report" in wanted else (0.4, 0.98)
    with Staging(inputs) as staging:
        drafts = {name: staging.stage(path) for name, path in wanted.items()}
        with stage(0, fitted_by):
            fitted = origin.fitted(thresholds)
            extras = tuple(name for name in fitted.predictor.extra_rasters if name in wanted)
            question = Question(fitted.fit.model, thresholds, tuple(dict.fromkeys(asking.quantiles)), extras)
            question.warm_up()
        overview = OverviewBuilder(area, thresholds) if "report" in wanted else None
        with (
            stage(fitted_by, mapped_by),
            nullcontext(workers) if workers else threads(asking.workers) as team,
        ):
            _write_rasters(drafts, area, question, raster_metadata(fitted), overview, gis, team)
        if "model" in drafts:
            write_model(fitted, drafts["model"])
        if overview is not None:
            with stage(mapped_by, 1):
                _write_report(drafts["report"], request, fitted, area, overview, gis)
    return MapResult(wanted, origin.samples.name, thresholds)


def _spare_inputs(wanted: dict[str, Path], inputs: Sequence[Optional[Path]]) -> None:
    """A script written before there was a median map may keep an input under that name, and must still run."""
    path = wanted.get("median")
    if (
        len(wanted) > 1
        and path
        and path.exists()
        and any(each and each.exists() and path.samefile(each) for each in inputs)
    ):
        warn(f'The median is not written, because "{path.name}" is an input. Rename that, or write elsewhere.')
        del wanted["median"]


def raster_metadata(fitted: Fitted) -> dict[str, str]:
    model = fitted.fit.model
    settings = {"isopleth": VERSION, "method": fitted.predictor.method, "field": model.samples.name}
    settings |= {name: str(value) for name, value in fitted.predictor.given().items()} | model.settings()
    return {name.upper().replace(" ", "_"): value for name, value in settings.items()}


def _write_rasters(
    drafts: Mapping[str, Path],
    area: Area,
    question: Question,
    metadata: Mapping[str, str],
    overview: Optional[OverviewBuilder],
    gis: Gis,
    workers: Workers,
) -> None:
    bands = {
        "median": ["median"],
        "prediction": ["prediction"],
        "variance": ["variance"],
        "risk": [f"risk_{label(each)}" for each in question.thresholds],
        "quantile_map": [f"q_{label(each)}" for each in question.levels],
        **{name: [name] for name in question.extras},
    }
    filled, peak = 0, -math.inf

    with ExitStack() as files:
        writers = {
            name: files.enter_context(closing(gis.create_raster(drafts[name], area.grid, bands[name], metadata)))
            for name in bands
            if name in drafts
        }
        for window, inside, answer in _answered_tiles(area, question, workers):
            layers = np.full((len(answer), *inside.shape), np.nan, np.float32)
            for layer, values in zip(layers, answer):
                layer[inside] = values
            for name, writer in writers.items():
                for band, column in enumerate(bands[name]):
                    writer.write(band, window, layers[question.columns.index(column)])
            if overview is not None:
                overview.add(window, layers[[question.columns.index(each) for each in overview.columns]])
            filled += answer.shape[1]
            peak = answer[question.columns.index("prediction")].max(initial=peak)
    if not filled:
        raise InputError(
            "No cell of the grid lies inside the mask and has all covariates. Check that the extent, the mask and "
            "the rasters overlap, and that the cells are smaller than the mask."
        )
    question.warn_of_overshoot(peak)
    empty = area.grid.rows * area.grid.columns - filled
    if empty:
        note(f"Nodata in {counted(empty, 'cell')} outside the mask or without a covariate's value.")


def _answered_tiles(area: Area, question: Question, workers: Workers) -> Iterator[tuple[Window, Array, Array]]:
    """Each tile, its cells with a value, and their answers. Few tiles are cut up, to share out and show progress."""
    tiles = area.grid.tiles()
    pieces = math.ceil(_FEWEST_TASKS / len(tiles))

    def tasks() -> Iterator[tuple[tuple[Window, Array], Sites]]:
        for window in tiles:
            sites, inside = area.sites(window)
            for rows in np.array_split(np.arange(len(sites)), pieces):
                yield (window, inside), sites if pieces == 1 else sites.take(rows)

    answers = []
    for done, ((window, inside), answer) in enumerate(workers.map(Question.answer, question, tasks()), 1):
        answers.append(answer)
        if len(answers) == pieces:
            yield window, inside, np.hstack(answers)
            answers = []
        checkpoint(done / pieces / len(tiles))


def _write_report(
    path: Path, request: MapRequest, fitted: Fitted, area: Area, overview: OverviewBuilder, gis: Gis
) -> None:
    # Matplotlib takes long to import, and a run without a report has no use for it.
    from ..report.map_report import map_report

    model, grid, validating = fitted.fit.model, area.grid, request.validating
    with stage(0, 0.85):
        held_out = cross_validate(fitted.predictor, model.samples, validating, model)
    extent = grid.extent
    steps = area.ground_steps(np.array([[(extent.left + extent.right) / 2, (extent.bottom + extent.top) / 2]]))
    across, up = (1.0, 1.0) if steps is None else np.hypot(*steps[0].T)
    settings = {
        "thresholds": "; ".join(label(each.threshold) for each in overview.overview().reaches),
        "extent": " ".join(map(label, extent)),
        "cell size": label(grid.cell_width),
        **({"mask": request.region.mask.name} if request.region.mask else {}),
        **{name.replace("_", " "): str(value) for name, value in validating.given().items()},
    }
    findings = MapFindings(
        source=fitted.fit.source,
        predictor=fitted.predictor,
        model=model,
        grid=grid,
        crs_name=gis.describe(grid.crs).name if grid.crs else "",
        distance_unit=fitted.fit.frame.unit,
        metres_per_grid_unit=None if steps is None or not across else float(across),
        grid_aspect=float(up / across) if across and up else 1.0,
        hectares=overview.hectares,
        to_grid=area.to_grid,
        evaluate=overview.evaluate,
        overview=overview.overview(),
        held_out=held_out,
        log=history(),
        settings=settings,
    )
    with stage(0.85, 1):
        path.write_text(map_report(findings), encoding="utf-8")
