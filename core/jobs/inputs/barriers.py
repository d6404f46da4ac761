"""From the polygons that paths run through, and the barriers that they go round, to the samples' geometry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional, TypeVar

import numpy as np

from ...data.layers import PolygonLayer
from ...data.samples import Curves, Samples, Variable
from ...geometry.axis import AxisPlaces
from ...geometry.barriers.layout import Layout, laid_out
from ...geometry.barriers.outlines import LINE, SOLID, WITHIN, Outlines, Resolution
from ...geometry.barriers.places import Barriers, barriers_of
from ...geometry.places import Places
from ...geometry.polygons import densified
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, listed, note, warn
from ...runtime.progress import stage
from ..gis import Gis
from .frame import Frame, check_degrees

L = TypeVar("L", Variable, Curves)
_AMPLE_VERTICES, _MOST_VERTICES = 12_000, 40_000
_COARSEST = 0.13
"""In spacings of the nodes: the furthest that an outline is simplified."""
_NEAR = 0.01
"""A sample counts as just ashore within this share of the survey's diagonal, or half the samples' spacing."""
_BEND = 2e-6
"""An edge gets more vertices if a change of CRS bends it by this share of the diagonal, lest a crack open."""
_MOST_NAMED = 3


@dataclass(frozen=True)
class BarrierInputs:
    """Paths run `within` some polygons, and `around` some lines or polygons."""

    within: Optional[PolygonLayer] = None
    around: Optional[PolygonLayer] = None

    @property
    def layers(self) -> list[PolygonLayer]:
        return [each for each in (self.within, self.around) if each is not None]

    @property
    def paths(self) -> list[Optional[Path]]:
        return [each.path for each in self.layers]


def among_barriers(raw: Samples, inputs: BarrierInputs, frame: Frame, gis: Gis) -> Samples:
    """Give every variable the barriers' geometry, and leave out the sites that no path reaches. All is logged."""
    if not inputs.layers:
        return raw
    raw = raw.take(np.isfinite(raw.values))
    sites, words = Places(raw.places.xy).unique(), _Wording(frame, gis)
    outlines, features = _outlines(inputs, _BEND * sites.diagonal, frame, gis)
    resolution = Resolution.of(outlines, sites.xy)
    reach = max(_NEAR * sites.diagonal, sites.spacing() / 2 if len(sites) > 1 else 0.0)
    names = (inputs.within.name if inputs.within else "", inputs.around.name if inputs.around else "")
    with stage(0, 0.05, "Finding the paths round the barriers"):
        layout = laid_out(names, _simplified(outlines, resolution, words), resolution, sites.xy, float(f"{reach:.2g}"))
    barriers = layout.barriers
    samples = _reached(raw, barriers, words)
    _announce(layout, features, words)
    secondaries = tuple(_others(each, barriers) for each in raw.secondaries)
    return replace(samples, secondaries=secondaries, curves=raw.curves and _others(raw.curves, barriers))


def default_mask(samples: Samples, frame: Frame) -> Optional[PolygonLayer]:
    """Return the polygons that paths run through, if there are any."""
    barriers = barriers_of(samples.places)
    if barriers is None or not barriers.within:
        return None
    return PolygonLayer(barriers.within, barriers.outlines.shapes(WITHIN), frame.plane)


def why_unusable(samples: Samples) -> str:
    """Say why a site may get no prediction, in words that follow "where"."""
    if barriers_of(samples.places) is None:
        return "a covariate has no value"
    return "the barriers leave no path to a sample" + ", or a covariate has no value" * bool(samples.covariates)


def note_ashore(sites: Places) -> None:
    """Count the sites that were located although they lie just off the passable ground."""
    barriers = barriers_of(sites)
    if barriers is not None and (count := barriers.ashore(sites.xy).sum()):
        note(f"Moved {counted(count, 'site')} that lay just {_off_limits(barriers)} to the nearest edge.")


@dataclass(frozen=True)
class _Wording:
    frame: Frame
    gis: Gis

    def length(self, value: float) -> str:
        return f"{float(f'{value:.2g}'):,g} {self.frame.unit or 'map units'}"

    def places(self, found: Array) -> str:
        """Name the first few of some points of the plane, in the samples' own CRS."""
        xy = self.frame.from_plane(found[:_MOST_NAMED, :2], self.frame.crs, self.gis)
        more = f" and {len(found) - len(xy):,} more" if len(found) > len(xy) else ""
        return ", ".join(f"({x:.7g}, {y:.7g})" for x, y in xy) + more


def _outlines(inputs: BarrierInputs, bend: float, frame: Frame, gis: Gis) -> tuple[Outlines, list[str]]:
    """Bring all features into the plane, and say how a message names each."""
    features: list[tuple[int, list[Array]]] = []
    names = []
    for layer, kind in ((inputs.within, WITHIN), (inputs.around, SOLID)):
        if layer is None:
            continue
        before = len(features)
        for own, shapes in ((kind, layer.features), (LINE, layer.lines)):
            for number, strings in enumerate(shapes, 1):
                name = f'feature {number} of "{layer.name}"'
                usable = [_in_plane(each, own, layer, bend, frame, gis) for each in strings if _has_extent(each, own)]
                if not all(np.isfinite(each).all() for each in usable):
                    raise InputError(f"The samples' CRS has no place for {name}. Check its coordinates and its CRS.")
                if len(usable) < len(strings):
                    warn(f"Left out a part of {name} that has no {'length' if own == LINE else 'area'}.")
                if usable:
                    features.append((own, usable))
                    names.append(name)
        if len(features) == before:
            wanted = "polygon" if kind == WITHIN else "line or polygon"
            raise InputError(f'"{layer.name}" holds no {wanted}. Check its filter or selection.')
    return Outlines.of(features), names


def _has_extent(string: Array, kind: int) -> bool:
    return len(Places(string).unique()) >= (2 if kind == LINE else 3)


def _in_plane(string: Array, kind: int, layer: PolygonLayer, bend: float, frame: Frame, gis: Gis) -> Array:
    crs = frame.crs and (layer.crs or frame.crs)
    if crs and gis.describe(crs).geographic:
        check_degrees(layer.name, string)
    moved = frame.to_plane(string, layer.crs, gis)
    if np.isfinite(moved).all() and not np.array_equal(moved, string):
        middles = frame.to_plane((string[1:] + string[:-1]) / 2, layer.crs, gis)
        if not np.abs(middles - (moved[1:] + moved[:-1]) / 2).max() < bend:
            moved = frame.to_plane(densified(string, closed=kind != LINE), layer.crs, gis)
    return moved


def _simplified(outlines: Outlines, resolution: Resolution, words: _Wording) -> Outlines:
    given, share = len(outlines.vertices), 5e-4
    while len(outlines.vertices) > _AMPLE_VERTICES and 2 * share < _COARSEST:
        share *= 2
        outlines = outlines.simplified(share * resolution.at(outlines.vertices))
    if len(outlines.vertices) > _MOST_VERTICES:
        raise InputError(
            f"The barriers have {len(outlines.vertices):,} vertices even when simplified; the limit is "
            f"{_MOST_VERTICES:,}. Dissolve them, clip them to the survey, or leave out the smallest."
        )
    if len(outlines.vertices) < given:
        note(
            f"The barriers' {given:,} vertices are thinned to {len(outlines.vertices):,}. That moves an outline by "
            f"about {words.length(share * resolution.step)} among the samples, and by more far from them."
        )
    return outlines


def _off_limits(barriers: Barriers) -> str:
    outside = [f'outside "{barriers.within}"'] * bool(barriers.within)
    return " or ".join(outside + [f'inside "{barriers.around}"'] * bool((barriers.outlines.kinds == SOLID).any()))


def _reached(raw: Samples, barriers: Barriers, words: _Wording) -> Samples:
    places = barriers.places(raw.places.xy, ashore=True)
    samples = replace(raw, places=raw.places.on_sites(places) if isinstance(raw.places, AxisPlaces) else places)
    kept, where, reach = samples.places.reachable, _off_limits(barriers), words.length(barriers.reach)
    if not kept.any():
        raise InputError(
            f'All {counted(len(raw), "sample")} of "{raw.name}" lie {where}. Check the CRS of both. Paths run through '
            "the polygons that are given as within, such as a lake, and round those given as barriers."
        )
    moved = kept & barriers.ashore(raw.places.xy)
    if moved.any():
        note(
            f"Moved {counted(moved.sum(), 'sample')} that lay up to {reach} {where} to the nearest edge "
            f"({raw.cited(raw.rows[moved])}). Their paths start there, and they keep their coordinates."
        )
    if not kept.all():
        warn(
            f"Left out {counted((~kept).sum(), 'sample')} that lay more than {reach} {where} "
            f"({raw.cited(raw.rows[~kept])}). Redraw the outline if they belong to the map."
        )
    return samples.take(kept)


def _others(layer: L, barriers: Barriers) -> L:
    located = replace(layer, places=barriers.places(layer.places.xy, ashore=True))
    kept = located.places.reachable
    if not kept.any():
        raise InputError(f'The barriers leave no path from any site of "{layer.name}" to a sample. Leave it out.')
    if not kept.all():
        warn(f'Left out {counted((~kept).sum(), "site")} of "{layer.name}" that no path joins to a sample.')
    return located.take(kept)


def _announce(layout: Layout, features: Sequence[str], words: _Wording) -> None:
    barriers = layout.barriers
    if barriers.straight and barriers.around:
        warn(f'No path meets "{barriers.around}", so all distances are straight. Check its CRS and its filter.')
    else:
        note(f"Distances run {barriers}" + (", where every path is straight." if barriers.straight else "."))
    if layout.sampled_basins > 1:
        note(f"No path joins the {layout.sampled_basins:,} parts that hold samples, so they share only their trend.")
    if len(layout.crossings):
        crossed = listed(features[each] for each in np.unique(layout.crossings[:, 2]).astype(int))
        warn(
            f"The outline of {crossed} crosses itself, at {words.places(np.unique(layout.crossings, axis=0))}. "
            "It is repaired by cutting it there: ground that it encloses twice counts as outside it."
        )
    if len(layout.gaps):
        warn(
            f"A barrier stops up to {words.length(layout.gaps[:, 2].max())} short of another, or of the outline, at "
            f"{words.places(layout.gaps)}. Paths run through the gap: extend the line if it should be closed."
        )
    if len(layout.unreached):
        warn(
            f"No path joins the ground around {words.places(layout.unreached)} to a sample, so it gets nodata. "
            "Sample it, or draw the channel that leads there."
        )
    if len(layout.leaks):
        warn(
            f"Near {words.places(layout.leaks)}, the two sides of a barrier count as much closer than the way round "
            "it, so values show through. Map that part by itself, or with fewer barriers."
        )
