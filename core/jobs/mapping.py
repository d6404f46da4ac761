"""The map job: rasters, a report and a saved model."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Optional, Union

import numpy as np

from ..data.slices import Slices
from ..geometry.axis import DEPTH, TIME
from ..geometry.barriers.places import barriers_of
from ..report.depth.findings import DepthFindings
from ..report.findings import Drawing, MapFindings
from ..report.packages import can_plot
from ..report.time.findings import TimeFindings
from ..report.trust import Skill, Trust
from ..runtime.journal import warn
from ..runtime.progress import stage
from ..runtime.session import history
from ..runtime.version import VERSION
from ..validation.holdout import FoldOptions, HeldOut, cross_validate
from ..validation.scores import score
from ..validation.straight import validated_straight
from .gis import Gis
from .inputs.axes import USUAL_SLICES, SliceOptions, chosen_slices
from .inputs.model_file import Footprint, ModelFile, fingerprint, write_model
from .inputs.model_source import ModelSource, label
from .inputs.region import Area, Region
from .monitoring import time_findings
from .outputs.columns import Evaluator, RequestedOutputs
from .outputs.depth_findings import depth_findings
from .outputs.drawing import ContourOptions, DrawingBuilder, save_style
from .outputs.history import NO_AQUIFER, AquiferOptions
from .outputs.overview import OverviewBuilder
from .outputs.plan_views import PLAN_FILES, PlanViews
from .outputs.rasters import Gatherer, write_rasters
from .outputs.staging import Staging
from .outputs.volumes import SAMPLED_VOLUME, VolumeOptions
from .workers import Workers, threads

FILE_NAMES = {
    "median": "median.tif",
    "prediction": "prediction.tif",
    "variance": "variance.tif",
    "risk": "risk.tif",
    "quantile_map": "quantiles.tif",
    **PLAN_FILES,
    "report": "report.html",
    "model": "model.json",
}
"""The outputs of every method; the plan views only by depth. A predictor's `extra_rasters` add to them."""


@dataclass(frozen=True)
class MapRequest:
    origin: ModelSource
    destinations: Mapping[str, Path]
    """The path of each output that is wanted. Without `report`, nothing is validated."""
    region: Region = field(default_factory=Region)
    requested: RequestedOutputs = field(default_factory=RequestedOutputs)
    validating: FoldOptions = field(default_factory=FoldOptions)
    contouring: Optional[ContourOptions] = None
    """With it, the result holds the isopleths and the delineation, which the front end writes."""
    slicing: SliceOptions = USUAL_SLICES
    aquifer: AquiferOptions = NO_AQUIFER
    """For the dissolved mass in the report of a map through time."""
    volumes: VolumeOptions = SAMPLED_VOLUME
    """For the volume and the tonnes in the report of a map by depth. The default slices keep to its range."""

    @property
    def inputs(self) -> list[Optional[Path]]:
        return [*self.origin.paths, *self.region.paths]


@dataclass(frozen=True)
class MapResult:
    written: Mapping[str, Path]
    fitted: ModelFile
    thresholds: tuple[float, ...]
    drawing: Drawing


def run_map(
    request: MapRequest, gis: Gis, workers: Optional[Workers] = None, staging: Optional[Staging] = None
) -> MapResult:
    """With the caller's own `staging`, the files are published together with whatever else it stages."""
    origin, requested, volumes = request.origin, request.requested, request.volumes
    layer = volumes.layer(origin.samples) if volumes.is_bounded or volumes.density else None
    span = (layer.top, layer.bottom) if layer else None
    area, slices = Area(request.region, origin, gis), chosen_slices(request.slicing, origin.samples, span)
    idle = {*(() if requested.quantiles else ["quantile_map"]), *(() if slices.kind == DEPTH else PLAN_FILES)}
    wanted = {name: path for name, path in request.destinations.items() if name not in idle}
    _spare_inputs(wanted, request.inputs)
    thresholds = origin.thresholds(requested.thresholds)
    contouring = (request.contouring or ContourOptions()).in_unit(origin.samples.unit)
    dissolved = request.aquifer.dissolved(origin.samples)
    if dissolved and "report" not in wanted:
        warn("A thickness and a porosity are given, but the report, which would hold the dissolved mass, is skipped.")
    if layer and "report" not in wanted and (volumes.density or request.slicing.depths):
        warn("A range of depths or a density is given, but the report, which would hold the volume, is skipped.")
    if "report" not in wanted and request.validating.given().keys() - {"seed"}:
        warn("Options of cross-validation are given, but the report, which would hold its results, is skipped.")
    fitted_by, mapped_by, validated_by = _milestones(request, area, slices, "report" in wanted)
    with ExitStack() as stack:
        outputs = staging or stack.enter_context(Staging(request.inputs))
        drafts = {name: outputs.stage(path) for name, path in wanted.items()}
        with stage(0, fitted_by, "Fitting the model"):
            fitted = origin.fitted(thresholds)
            extras = tuple(name for name in fitted.predictor.extra_rasters if name in wanted)
            evaluator = Evaluator(fitted.fit.model, thresholds, tuple(dict.fromkeys(requested.quantiles)), extras)
            evaluator.warm_up()
        reported = slices.levels if "report" in wanted else ()
        overviews = [OverviewBuilder(area, thresholds, contouring.confidence, len(slices)) for _ in reported]
        builder = DrawingBuilder(area, evaluator, slices, contouring, detailed=bool(request.contouring))
        stack.callback(builder.close)
        from_above = slices.kind == DEPTH and wanted.keys() & {"report", *PLAN_FILES}
        views = PlanViews(area.grid, slices, origin.samples, thresholds) if from_above else None
        with stage(fitted_by, mapped_by, "Computing the rasters"), threads(requested.workers, workers) as team:
            gatherers: list[Gatherer] = [builder.add]
            if overviews:
                gatherers.append(lambda number, window, bands: overviews[number].add(window, bands))
            model = wanted.get("model", origin.model_file)
            tags = {name: raster_metadata(fitted) | _link(fitted, model, path) for name, path in wanted.items()}
            write_rasters(drafts, area, evaluator, slices, tags, gatherers, gis, team, views)
        fit = replace(fitted.fit, footprint=_footprint(request.region, area))
        if overviews:
            samples = fit.model.samples
            halfway = (mapped_by + validated_by) / 2 if barriers_of(samples.places) else validated_by
            with stage(mapped_by, halfway, "Cross-validating the map"):
                held_out = cross_validate(fitted.predictor, samples, request.validating, fit.model, team.count)
            with stage(halfway, validated_by):
                straight = validated_straight(fitted.predictor, samples, request.validating, team.count)
            fit = replace(fit, skill=skill_of(held_out))
        fitted = replace(fitted, fit=fit)
        caution, contoured = fit.skill.caution if fit.skill else "", bool(request.contouring or overviews)
        drawing = builder.drawing(gis, caution, views.styles() if views else {}, contoured=contoured)
        for name in wanted.keys() & drawing.styles.keys():
            save_style(drawing.styles[name][0], wanted[name], outputs)
        if "model" in drafts:
            write_model(fitted, drafts["model"])
        if overviews:
            with stage(validated_by, 1, "Drawing the report"):
                findings = replace(
                    _findings(request, fitted, area, overviews, drawing, held_out, gis), straight=straight
                )
                along: Union[DepthFindings, TimeFindings, None] = None
                analysed_by = 0.85 if views is not None or slices.kind == TIME else 0.0
                with stage(0, analysed_by), threads(requested.workers, workers) as team:
                    if views is not None:
                        along = depth_findings(findings, fitted, area, views, team, layer, volumes.density)
                    elif slices.kind == TIME:
                        along = time_findings(findings, fitted, area, dissolved, request.validating, team)
                drafts["report"].write_text(_report(findings, along), encoding="utf-8")
    return MapResult(wanted, fitted, thresholds, drawing)


def _milestones(request: MapRequest, area: Area, slices: Slices, report: bool) -> list[float]:
    """The shares of the run that are done after the fit, the rasters and the validation.

    They follow rough costs, in seconds of the automatic map on two cores.
    """
    samples = request.origin.samples
    helpers = 1 + 2 * bool(samples.covariates) + 4 * bool(samples.secondaries or samples.curves)
    fit = helpers * min(0.1 + len(samples) / 1000, 5)
    cells = len(slices) * area.grid.rows * area.grid.columns * min(0.2 + len(samples) / 2000, 1.5) / 60_000
    folds = min(len(request.validating.held_out(samples)), 50) if report else 0
    plots = 2 if report and can_plot() else 0.1
    drawing = plots + report * ((2 + 0.7 * fit * folds) * (slices.kind == TIME) + 2 * (slices.kind == DEPTH))
    ends = np.cumsum([fit * (request.origin.model_file is None), cells, 0.7 * fit * folds, drawing])
    return [float(each / ends[-1]) for each in ends[:-1]]


def _footprint(region: Region, area: Area) -> Optional[Footprint]:
    left, bottom, right, top = area.grid.extent
    if region.mask is not None and region.extent is None:
        return Footprint(tuple(area.rings_of(region.mask)), area.grid.crs)
    box = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    return Footprint(((box,),), area.grid.crs) if region.extent or region.like else None


def _link(fitted: ModelFile, model: Optional[Path], raster: Path) -> dict[str, str]:
    """Return the metadata that lead from a raster to its model, also once their folder has moved."""
    if model is None:
        return {}
    try:
        path = Path(os.path.relpath(model, raster.parent))
    except ValueError:  # They lie on two drives.
        path = model.absolute()
    return {"MODEL_FILE": path.as_posix(), "MODEL_FINGERPRINT": fingerprint(fitted)}


def skill_of(held_out: HeldOut) -> Skill:
    return Trust.of(held_out, score(held_out.forecast, held_out.observed, ())).summary()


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


def raster_metadata(fitted: ModelFile) -> dict[str, str]:
    model = fitted.fit.model
    settings = {"isopleth": VERSION, "method": fitted.predictor.method, "field": model.samples.name}
    settings |= {name: str(value) for name, value in fitted.predictor.given().items()} | model.settings()
    return {name.upper().replace(" ", "_"): value for name, value in settings.items()}


def _report(findings: MapFindings, along: Union[DepthFindings, TimeFindings, None]) -> str:
    # Matplotlib takes long to import, and a run without a report has no use for it.
    from ..report.depth.report import depth_report
    from ..report.map_report import map_report
    from ..report.time.report import time_report

    if isinstance(along, DepthFindings):
        return depth_report(along)
    return time_report(findings, along) if along else map_report(findings)


def _findings(
    request: MapRequest,
    fitted: ModelFile,
    area: Area,
    overviews: Sequence[OverviewBuilder],
    drawing: Drawing,
    held_out: HeldOut,
    gis: Gis,
) -> MapFindings:
    slices = drawing.slices
    overview = overviews[slices.shown]
    model, grid, validating = fitted.fit.model, area.grid, request.validating
    extent = grid.extent
    steps = area.ground_steps(np.array([[(extent.left + extent.right) / 2, (extent.bottom + extent.top) / 2]]))
    across, up = (1.0, 1.0) if steps is None else np.hypot(*steps[0].T)
    settings = {
        "thresholds": "; ".join(label(each.threshold) for each in overview.overview().reaches),
        "extent": " ".join(map(label, extent)),
        "cell size": label(grid.cell_width),
        **({f"{slices.axis.level_word}s": "; ".join(slices.titles)} if slices.axis else {}),
        **({"mask": request.region.mask.name} if request.region.mask else {}),
        **{name.replace("_", " "): str(value) for name, value in validating.given().items()},
    }
    return MapFindings(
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
        evaluate=partial(overview.evaluate, where=slices.part(slices.shown)),
        overviews=[each.overview() for each in overviews],
        drawing=drawing,
        held_out=held_out,
        log=history(),
        settings=settings,
    )
