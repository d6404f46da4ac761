"""The figure job: the layers and the words of a map for a client. The front end lays them out on a page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional

import numpy as np

from ..cartography.classes import level_text
from ..cartography.shapes import Shapes
from ..cartography.styles import Style, sample_style
from ..data.layers import PolygonLayer
from ..data.samples import ABOVE, BELOW, Samples
from ..geometry.axis import DEPTH, TIME
from ..geometry.barriers.places import barriers_of
from ..geometry.grid import Grid
from ..report.findings import Drawing
from ..report.trust import Skill
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, note, recording
from ..runtime.progress import stage
from ..validation.holdout import FoldOptions, cross_validate
from .gis import Gis
from .inputs.axes import USUAL_SLICES, SliceOptions, chosen_slices
from .inputs.model_file import Footprint, ModelFile
from .inputs.model_source import ModelSource
from .inputs.region import Area, GridOptions, Region
from .mapping import MapRequest, run_map, skill_of
from .outputs.columns import RequestedOutputs
from .outputs.drawing import ContourOptions

_FINER = 3
"""A page has room for cells that are this many times smaller than a map's usual ones."""
_MOST_NAMED, _MOST_LABELLED, _MOST_DRAWN = 60, 500, 20_000


@dataclass(frozen=True, eq=False)
class PrintFigure:
    title: str
    caption: str
    """The method and its validated skill."""
    quantity: str
    """The heading of the legend's classes."""
    grid: Grid
    drawing: Drawing
    samples: Mapping[str, Array]
    """The columns `x` and `y`, in the grid's CRS, `site`, `value`, `kind` and `label`."""
    sample_style: Style
    walls: Optional[Shapes]
    """The lines and rings that distances go round, if there are any."""


def run_figure(
    origin: ModelSource,
    region: Region,
    thresholds: Sequence[float],
    contouring: ContourOptions,
    median: Path,
    gis: Gis,
    slicing: SliceOptions = USUAL_SLICES,
) -> PrintFigure:
    """Write the median to a GeoTIFF, and return all else that the figure shows. With an axis, it shows one slice."""
    if len(slicing.depths) + len(slicing.dates) > 1:
        raise InputError("A figure shows one depth or date. Give only one, and make a further figure for the next.")
    with recording(muted=True):
        slicing = SliceOptions.only(chosen_slices(slicing, origin.samples))
    thresholds = origin.thresholds(thresholds)
    fitted, samples = origin.fitted(thresholds), origin.samples
    region = _region(region, origin, fitted.fit.footprint, gis)
    request = MapRequest(
        origin, {"median": median}, region, RequestedOutputs(thresholds), contouring=contouring, slicing=slicing
    )
    with stage(0, 0.5):
        drawing = run_map(request, gis).drawing
    with stage(0.5, 1):
        skill = fitted.fit.skill or _validated(fitted)
    with recording(muted=True):
        area = Area(region, origin, gis)
    slices, limit = drawing.slices, level_text(thresholds[0], samples.unit)
    shown = slices.nearest(samples, 0)
    columns = _sample_columns(shown, area.to_grid(shown.places.xy), thresholds[0])
    at = {DEPTH: f" at a depth of {slices.titles[0]}", TIME: f" on {slices.titles[0]}"}.get(slices.kind, "")
    axis = slices.axis
    nearest = f"Each {axis.site_word} sampled near that {axis.level_word} shows its nearest result. " if axis else ""
    legend = {"over": f"At or over {limit}", "under": f"Under {limit}", "non-detect": "Not detected"}
    legend = {kind: text for kind, text in legend.items() if kind in columns["kind"]}
    hidden = int((samples.censoring == BELOW).sum())
    method = f"{fitted.predictor.title} of {counted(len(samples), 'sample')}" + f" ({hidden:,} not detected)" * bool(
        hidden
    )
    return PrintFigure(
        f"{samples.name[:1].upper()}{samples.name[1:]}{at} against a limit of {limit}",
        f"{method}. Colours and isopleths show the median; risk is the probability of reaching the limit. "
        f"{nearest}{skill.caution or skill.sentence}",
        f"Median, {samples.unit}" if samples.unit else "Median",
        area.grid,
        drawing,
        columns,
        sample_style(legend, 2.2 if len(shown) <= _MOST_NAMED else 1.5, crowded=len(shown) > _MOST_NAMED),
        _walls(samples, area),
    )


def _walls(samples: Samples, area: Area) -> Optional[Shapes]:
    barriers = barriers_of(samples.places)
    lines = [[[area.to_grid(each)]] for each in barriers.walls] if barriers else []
    return Shapes("LineString", lines, {"part": np.arange(1, len(lines) + 1)}, area.grid.crs) if lines else None


def _validated(fitted: ModelFile) -> Skill:
    note("The model was saved without a report, so it is validated now for the figure's caption.")
    model = fitted.fit.model
    return skill_of(cross_validate(fitted.predictor, model.samples, FoldOptions(), model))


def _region(given: Region, origin: ModelSource, footprint: Optional[Footprint], gis: Gis) -> Region:
    """Fill in what the user left open: the ground that the model's map covered, in a CRS that keeps true distances."""
    if given.like is not None:
        return given
    region = replace(given, project_crs=None, target_crs=given.target_crs or origin.frame.plane)
    if region.mask is None and region.extent is None and footprint is not None:
        region = replace(region, mask=PolygonLayer("the map's area", footprint.features, footprint.crs))
    if region.gridding.cell_size:
        return region
    with recording(muted=True):
        usual = Area(region, origin, gis).grid
    return replace(region, extent=usual.extent, gridding=GridOptions(usual.cell_width / _FINER))


def _sample_columns(samples: Samples, xy: Array, threshold: float) -> dict[str, Array]:
    """Label few samples with their site and value, more with their value alone, and very many not at all."""
    if len(samples) > _MOST_DRAWN:
        note(f"The figure shows an even selection of about {_MOST_DRAWN:,} of the samples.")
    rows = np.arange(0, len(samples), max(1, -(-len(samples) // _MOST_DRAWN)))
    values, censoring = samples.values[rows], samples.censoring[rows]
    sites = [samples.site_name(row) for row in samples.rows[rows]]
    signs = {BELOW: "<", ABOVE: ">"}
    labels = [signs.get(kind, "") + _rounded(value, threshold) for value, kind in zip(values, censoring)]
    if len(samples) <= _MOST_NAMED:
        labels = [f"{site}\n{value}".strip() for site, value in zip(sites, labels)]
    return {
        "x": xy[rows, 0],
        "y": xy[rows, 1],
        "site": np.array(sites, object),
        "value": values,
        "kind": np.where(censoring == BELOW, "non-detect", np.where(values >= threshold, "over", "under")).astype(
            object
        ),
        "label": np.array(labels if len(samples) <= _MOST_LABELLED else [""] * len(rows), object),
    }


def _rounded(value: float, threshold: float) -> str:
    """Write four significant digits, or as many more as keep the value on its side of the threshold."""
    candidates = (float(f"{value:.{digits}g}") for digits in range(4, 18))
    return level_text(next(each for each in candidates if (each >= threshold) == (value >= threshold)))
