"""`isopleth:figure` lays a map out for print, as a PDF or a PNG."""

from __future__ import annotations

import itertools
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingParameterFileDestination,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..core.cartography.styles import barrier_style
from ..core.jobs.figure import PrintFigure, run_figure
from ..core.jobs.inputs.axes import SliceOptions
from ..core.jobs.outputs.columns import RequestedOutputs
from ..core.jobs.outputs.drawing import ContourOptions
from ..core.runtime.errors import InputError
from ..core.runtime.journal import note
from ..core.runtime.options import Option
from ..core.runtime.progress import stage
from .layers.gis import qgis_crs
from .layers.results import Result
from .layers.sinks import Outputs, write_features
from .parts.algorithm import DECISIONS, Algorithm
from .parts.page import export, lay_out
from .parts.parameters import Parameter, advanced, explained, text
from .parts.qt import tr
from .parts.regions import grid_options, read_region, region_parameters
from .parts.run import Run
from .parts.sampling import read_saved, saved_parameters

_LAYERS = {
    "samples.gpkg": "Samples",
    "barriers.gpkg": "Barriers",
    "isopleths.gpkg": "Isopleths",
    "delineation.gpkg": "Delineation",
    "median.tif": "Median",
}
"""The file and the name of each of the figure's layers, from the top down."""
_ONE_SLICE: dict[str, dict[str, Any]] = {
    "depths": {"label": "Depth", "help": "For a map by depth: the one to show. By default, near the highest sample."},
    "dates": {"label": "Date", "help": "For a map by date: the one to show, as in 2024-01-31. By default, the last."},
}


class FigureAlgorithm(Algorithm):
    key = "figure"
    title = "Figure for a report"
    section = DECISIONS
    page = "figures"
    keywords = "print layout, pdf, png, export, isopleths, contours, legend, client, drawing"
    guide = (
        "Exports a page with the median, its isopleths, the delineation, the samples and their values, a legend, a "
        "scale bar, a north arrow, and a line on the method and its validated skill.",
        "Choose it when a map is ready to be shown. The page stays in the project, under Project ▸ Layouts, where "
        "you can add a base map or a logo; its layers are saved in a folder beside the figure.",
    )

    def flags(self) -> Any:
        """Layouts belong to the main thread."""
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def inputs(self) -> Iterable[Parameter]:
        title = text("TITLE", "Title", "By default, the mapped field and its limit.")
        found, layer, *rest = saved_parameters(*region_parameters())
        return (found, layer, title, *advanced(rest))

    def options(self) -> Iterable[Option]:
        limit = next(each for each in RequestedOutputs.declared() if each.name == "thresholds")
        slicing = [replace(each, **_ONE_SLICE.get(each.name, {})) for each in SliceOptions.declared()]
        return (limit, *slicing, *ContourOptions.declared(), *grid_options(is_advanced=True))

    def outputs(self) -> Iterable[Parameter]:
        made = QgsProcessingParameterFileDestination("OUTPUT", "Figure", "PDF (*.pdf);;PNG (*.png)")
        yield explained(made, "An A4 page, as a PDF or a PNG.")

    def execute(self, run: Run) -> Mapping[str, object]:
        run.require_one_of(["output"])
        path, origin, project = cast(Path, run.destination("OUTPUT")), read_saved(run), run.context.project()
        if path.suffix.lower() not in (".pdf", ".png"):
            raise InputError(f'A figure is a PDF or a PNG, and "{path.name}" is named otherwise. End it in .pdf.')
        region, folder = read_region(run, origin.frame, origin.frame.plane), _free_folder(path)
        with Outputs(run, [*origin.paths, *region.paths]) as outputs, tempfile.TemporaryDirectory() as temporary:
            draft, scratch = outputs.stage(path), Path(temporary)
            with stage(0, 0.8):
                thresholds, contouring = run.options(RequestedOutputs).thresholds, run.options(ContourOptions)
                slicing = run.options(SliceOptions)
                figure = run_figure(origin, region, thresholds, contouring, scratch / "median.tif", run.gis, slicing)
            title = run.text("TITLE") or figure.title
            _write_layers(figure, scratch, run)
            _export(figure, title, scratch, draft, run)
            for file in sorted(scratch.iterdir()) if project is not None else ():
                shutil.copyfile(file, outputs.stage(folder / file.name))
        if project is not None:
            _keep(figure, title, folder, project)
        return {"output": path}


def _free_folder(figure: Path) -> Path:
    """Each figure gets a new folder, because an earlier one's layout may still show its own."""
    names = (f"{figure.stem}_layers{f'_{number}' if number > 1 else ''}" for number in itertools.count(1))
    return next(folder for folder in map(figure.with_name, names) if not folder.exists())


def _write_layers(figure: PrintFigure, folder: Path, run: Run) -> None:
    shapes, styles = figure.drawing.shapes, figure.drawing.styles
    layers = {name: (Result.shapes(shapes[name]), styles[name][0]) for name in shapes}
    layers["samples"] = Result.points(figure.samples, figure.grid.crs), figure.sample_style
    if figure.walls:
        layers["barriers"] = Result.shapes(figure.walls), barrier_style()
    for name, (result, style) in layers.items():
        write_features(result, folder / f"{name}.gpkg", folder / f"{name}.gpkg", run.context.transformContext())
        (folder / f"{name}.qml").write_text(style.qml, encoding="utf-8")


def _layers(figure: PrintFigure, folder: Path) -> list[QgsMapLayer]:
    """Open the layers, each with the style that lies beside it."""
    layers = []
    for file, name in _LAYERS.items():
        if file == "barriers.gpkg" and not figure.walls:
            continue
        layers.append((QgsRasterLayer if file.endswith(".tif") else QgsVectorLayer)(str(folder / file), tr(name)))
        layers[-1].setCrs(qgis_crs(figure.grid.crs))
    return layers


def _export(figure: PrintFigure, title: str, folder: Path, destination: Path, run: Run) -> None:
    """Draw from a project of its own, so that a run that fails leaves nothing in the user's."""
    project = QgsProject()
    project.setTransformContext(run.context.transformContext())
    try:
        layout = lay_out(figure, title, project.addMapLayers(_layers(figure, folder)), project)
        project.layoutManager().addLayout(layout)
        export(layout, destination)
    finally:
        project.clear()


def _keep(figure: PrintFigure, title: str, folder: Path, project: QgsProject) -> None:
    """Add the layout to the project, and its layers as a hidden group at the foot of the panel."""
    manager, layers = project.layoutManager(), project.addMapLayers(_layers(figure, folder), False)
    names = (f"{title} ({number})" if number > 1 else title for number in itertools.count(1))
    name = next(each for each in names if manager.layoutByName(each) is None)
    group = project.layerTreeRoot().addGroup(tr("Layers of the figure: {name}").format(name=name))
    for layer in layers:
        group.addLayer(layer)
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    layout = lay_out(figure, title, layers, project)
    layout.setName(name)
    manager.addLayout(layout)
    note(f'To edit the figure, open "{name}" under Project ▸ Layouts. Its layers are in "{folder}".')
