"""From rows as they come to variables with one value at each site."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Optional, TypeVar

import numpy as np

from ..geometry.axis import AxisPlaces
from ..geometry.coincidence import ROUNDING, pairs_between, site_leaders
from ..geometry.places import Places
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, note, warn
from .samples import ABOVE, BELOW, DETECTED, Covariate, Curves, Samples, Variable

MOST_SAMPLES = 5_000_000
_RESURVEYED = 0.3
"""Within this share of the spacing, chance gives about one site in ten a partner in another layer."""
_FEWEST_RESURVEYED = 4
_LARGEST_VALUE = 1e18
V = TypeVar("V", bound=Variable)
L = TypeVar("L", Variable, Curves)


def tidied(raw: Samples) -> Samples:
    """Drop the rows with no value, site or covariate, and merge those at one site. All of it is logged."""
    if len(raw) > MOST_SAMPLES:
        raise InputError(f"There are {len(raw):,} samples; the limit is {MOST_SAMPLES:,}. Map the area in parts.")
    if isinstance(raw.places, AxisPlaces) and (raw.secondaries or raw.curves):
        raise InputError(
            f"A map by {raw.places.axis.level_word} cannot use secondaries or curves. Leave them out, or give them "
            "as covariates."
        )
    samples = _with_known_covariates(_usable(raw))
    secondaries = [_usable(each) for each in raw.secondaries]
    curves = raw.curves
    places = _snapped([each.places for each in (samples, *secondaries, curves) if each is not None])
    merged = [_merged(replace(each, places=own)) for each, own in zip(secondaries, places[1:])]
    samples = _merged(replace(samples, places=places[0]))
    curves = _pooled(curves, places[-1])
    secondaries = [_aligned(each, samples) for each in merged]
    return replace(samples, secondaries=tuple(secondaries), curves=curves and _aligned(curves, samples))


def _usable(variable: V) -> V:
    usable = np.isfinite(variable.values) & np.isfinite(variable.places.coordinates).all(axis=1)
    if isinstance(variable.places, AxisPlaces):
        usable &= np.isfinite(variable.places.level)
    largest = np.abs(variable.values[usable]).max(initial=0)
    if largest > _LARGEST_VALUE:
        raise InputError(
            f'"{variable.name}" holds {largest:g}, and a raster cannot hold the variance of values past '
            f"{_LARGEST_VALUE:g}. Mark it as missing if it is a placeholder, or use a larger unit."
        )
    return variable if usable.all() else variable.take(usable)


def _with_known_covariates(samples: Samples) -> Samples:
    for name in [each.name for each in samples.covariates]:
        unknown = np.isnan(samples.sites.covariate(name).values)
        if unknown.all() and len(samples):
            raise InputError(f'The covariate "{name}" has no value at any sample. Check its CRS and its extent.')
        if unknown.any():
            rows = samples.cited(samples.rows[unknown])
            warn(f'Left out {counted(unknown.sum(), "sample")} where the covariate "{name}" has no value ({rows}).')
            samples = samples.take(~unknown)
    return samples


def _snapped(layers: Sequence[Places]) -> list[Places]:
    """Give all points of a tight cluster, in whichever layer, the very same coordinates. Levels stay as they are."""
    if isinstance(layers[0], AxisPlaces):
        return [layers[0].on_sites(*_snapped([layers[0].flat])), *layers[1:]]
    everywhere = layers[0].joined(*layers[1:])
    first, position = everywhere.distinct()
    rows = first[site_leaders(everywhere.take(first), ROUNDING)[position]]
    return [everywhere.take(own) for own in np.split(rows, np.cumsum([len(each) for each in layers])[:-1])]


def _aligned(layer: L, samples: Samples) -> L:
    """The layer with its sites moved onto the samples', if most of them are the same sites with other coordinates.

    Rounding and a second GPS reading do that. Left apart, each would pass for a further site.
    """
    lone, strays = ~samples.places.among(layer.places), ~layer.places.among(samples.places)
    needed = max(_FEWEST_RESURVEYED, min(lone.sum(), strays.sum()) / 2)
    if min(lone.sum(), strays.sum()) < needed:
        return layer
    pairs = pairs_between(samples.places, layer.places, _RESURVEYED)
    of_samples, of_layer = (np.unique(rows, return_index=True)[1] for rows in pairs.T)
    nearest = np.intersect1d(of_samples, of_layer)
    onto, moved = pairs[nearest[strays[pairs[nearest, 1]]]].T
    if len(moved) < needed:
        return layer
    furthest = layer.places.take(moved).paired_distances(samples.places.take(onto)).max()
    warn(
        f'{counted(len(moved), "site")} of "{layer.name}" nearly coincide with sites of "{samples.name}", and count '
        f"as those sites. Their coordinates differ by up to {furthest:.2g}."
    )
    rows = np.arange(len(layer))
    rows[moved] = len(layer) + onto
    return replace(layer, places=layer.places.joined(samples.places).take(rows))


def _merged(variable: V) -> V:
    """The mean of a site's detected values; without any, its highest over-range or lowest non-detect limit."""
    first, site = variable.places.distinct()
    if len(first) == len(variable):
        return variable
    order = np.argsort(first)
    first, site = first[order], np.argsort(order)[site]
    values, censoring = np.full(len(first), np.inf), np.full(len(first), BELOW)
    np.minimum.at(values, site, variable.values)
    over = variable.censoring == ABOVE
    censoring[site[over]] = ABOVE
    np.maximum.at(values, site[over], variable.values[over])
    counts = np.bincount(site, variable.detected)
    sums = np.bincount(site, variable.values * variable.detected)
    values[counts > 0], censoring[counts > 0] = sums[counts > 0] / counts[counts > 0], DETECTED
    sizes = np.bincount(site)
    merged = replace(variable.take(first), values=values, censoring=censoring)
    rows = ""
    if isinstance(variable, Samples):
        rows = f": {variable.cited(variable.rows[sizes[site] > 1])}"
        merged = replace(merged, covariates=tuple(_averaged(each, site, first) for each in variable.covariates))  # type: ignore[call-arg]
    places = variable.places
    shared = (
        "site" if not isinstance(places, AxisPlaces) else f"{places.axis.site_word}-and-{places.axis.level_word} pair"
    )
    note(
        f'{counted(sizes[sizes > 1].sum(), "sample")} of "{variable.name}" share {counted((sizes > 1).sum(), shared)}'
        f"{rows}. Each such {shared} counts once, with the mean of its detected values."
    )
    return merged


def _averaged(covariate: Covariate, site: Array, first: Array) -> Covariate:
    if covariate.levels is not None:
        return covariate.take(first)
    return replace(covariate, values=np.bincount(site, covariate.values) / np.bincount(site))


def _pooled(curves: Optional[Curves], places: Places) -> Optional[Curves]:
    if curves is None:
        return None
    known = np.isfinite(curves.times) & np.isfinite(curves.values)
    if not known.any():
        raise InputError(
            f'The curves "{curves.name}" hold no reading with a site, a time and a value. Check the fields.'
        )
    places = places.take(curves.site[known])
    first, site = places.distinct()
    return Curves(curves.name, places.take(first), site, curves.times[known], curves.values[known])
