"""A fitted model in Python: predictions at sites, maps, and saving."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable, Optional, Union

import numpy as np

from ..geometry.grid import Extent
from ..jobs.inputs.axes import AxisOptions, SliceOptions
from ..jobs.inputs.model_file import write_model
from ..jobs.inputs.model_source import FromFit
from ..jobs.inputs.region import GridOptions, Region
from ..jobs.mapping import MapRequest
from ..jobs.outputs.columns import RequestedOutputs
from ..jobs.outputs.drawing import ContourOptions
from ..jobs.outputs.history import AquiferOptions
from ..jobs.outputs.staging import Staging
from ..jobs.outputs.volumes import VolumeOptions
from ..jobs.predicting import RowSites
from ..predictors.distribution import Distribution
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import Entry, listed, replay
from ..runtime.session import session
from ..tables.amounts import in_unit
from ..validation.holdout import FoldOptions
from .cluster import cluster
from .files.folders import contouring_from, map_destinations, warn_of_leftovers, write_map
from .files.paths import InputFile, PathLike
from .files.reading import CoordinateOptions, read_polygons
from .flags import options_from
from .frames import is_file, layer_of, with_columns
from .gis import StandaloneGis, stated_crs
from .inputs import check_covariates, raster_from


class IsoplethWarning(UserWarning):
    """Something to check before trusting a result."""


class _Unwatched:
    def advance(self, fraction: float) -> None:
        """A library call shows no progress."""

    def begin(self, step: str) -> None:
        """Nor does it name its steps."""

    def cancelled(self) -> bool:
        return False


@contextmanager
def call(earlier: Sequence[Entry] = ()) -> Iterator[list[Entry]]:
    """A session whose new warnings are raised at the caller's line. `earlier` entries only go into reports."""
    entries: list[Entry] = []
    with session(entries.append, _Unwatched()):
        replay(earlier)
        entries.clear()
        yield entries
    for entry in entries:
        if entry.warning:
            warnings.warn(entry.text, IsoplethWarning, stacklevel=4)


def _with_covariates(origin: FromFit, covariates: Mapping[str, Any]) -> FromFit:
    """The same model with these covariates, rasters or values, in place of the rasters of their names."""
    check_covariates(origin, list(covariates))
    kept = [each for each in origin.rasters if each.name.casefold() not in map(str.casefold, covariates)]
    new = [raster_from(each, name) for name, each in covariates.items() if is_file(each)]
    return FromFit(origin.held, [*kept, *new], origin.paths)


class Prediction:
    """The predictive distribution at each site, in the units of the values. NaN where a site has none."""

    def __init__(self, sites: RowSites, batches: Sequence[Distribution], unit: str = "") -> None:
        self._sites, self._batches, self._unit = sites, batches, unit

    def _gathered(self, of: Callable[[Distribution], Array]) -> Array:
        return self._sites.by_row(np.concatenate([of(each) for each in self._batches]))

    @property
    def mean(self) -> Array:
        return self._gathered(lambda each: each.mean)

    @property
    def median(self) -> Array:
        """The value is as likely to lie above it as below."""
        return self.quantile(0.5)

    @property
    def variance(self) -> Array:
        return self._gathered(lambda each: each.variance)

    def exceedance(self, threshold: Union[float, str]) -> Array:
        """The risk: P(value ≥ threshold). A threshold may carry a unit, as in `"5 ug/L"`."""
        asked = options_from(RequestedOutputs, {"thresholds": (threshold,)}).thresholds
        if len(asked) != 1:
            raise InputError(f'The threshold is "{threshold}"; it must be one number.')
        (checked,) = in_unit(asked, self._unit)
        return self._gathered(lambda each: each.exceedance(checked))

    def quantile(self, level: float) -> Array:
        """The value is below it with the probability `level`."""
        (checked,) = RequestedOutputs(quantiles=(level,)).quantiles
        return self._gathered(lambda each: each.quantile(checked))


class Model:
    """Made by `isopleth.fit` and `isopleth.load`."""

    def __init__(self, origin: FromFit) -> None:
        self._origin, self._log = origin, origin.held.fit.log
        self._heard = dict.fromkeys(self._log)

    def __repr__(self) -> str:
        samples = self._origin.samples
        return f'<isopleth.Model: {self.method} of "{samples.name}" from {len(samples):,} samples>'

    @property
    def method(self) -> str:
        return self._origin.held.predictor.method

    @property
    def unit(self) -> str:
        """The unit of the values and of all predictions; empty if it is not known."""
        return self._origin.samples.unit

    @property
    def settings(self) -> dict[str, str]:
        """What was fitted, in words for people."""
        return self._origin.held.fit.model.settings()

    @property
    def notes(self) -> list[str]:
        """All that was dropped, merged, chosen or warned of, in the fit and in this model's calls since."""
        return [entry.text for entry in self._heard]

    def predict(
        self,
        sites: Any,
        *,
        x: Optional[str] = None,
        y: Optional[str] = None,
        crs: Any = None,
        covariates: Optional[Mapping[str, Any]] = None,
        depth: Any = None,
        date: Any = None,
    ) -> Prediction:
        """At an (m, 2) array, a table or a file of sites, by default in the samples' CRS.

        A covariate comes from `covariates` (m values, or a raster file), else from the raster that it was fitted
        with, else from the sites' field of its name. For a model with depth or time, `depth` or `date` is one for all
        sites or one for each; by default it comes from the sites' fields of the same names as the samples'.
        """
        with call(self._log) as entries:
            origin = _with_covariates(self._origin, covariates or {})
            layer = layer_of(sites, "sites", CoordinateOptions(x, y, crs))
            arrays = {name: each for name, each in (covariates or {}).items() if not is_file(each)}
            levels = {name: each for name, each in (("given depth", depth), ("given date", date)) if each is not None}
            arrays |= {name: each if np.ndim(each) else [each] * len(layer.table) for name, each in levels.items()}
            named = AxisOptions.picked_from({f"{name.split()[1]}_field": name for name in levels})
            rows = RowSites(origin, replace(layer, table=with_columns(layer.table, arrays)), StandaloneGis(), named)
            forecasts = [origin.held.fit.model.forecast(batch) for _, batch in rows.batches()]
            prediction = Prediction(rows, forecasts, self.unit)
            self._heard |= dict.fromkeys(entries)
        return prediction

    def map(
        self,
        folder: PathLike,
        *,
        extent: Optional[Sequence[float]] = None,
        target_crs: Any = None,
        like: Optional[PathLike] = None,
        mask: Optional[PathLike] = None,
        depth_range: Optional[Sequence[float]] = None,
        density: Optional[float] = None,
        covariates: Optional[Mapping[str, PathLike]] = None,
        extras: Sequence[str] = (),
        report: bool = True,
        isopleths: bool = False,
        scheduler: Optional[str] = None,
        **options: Any,
    ) -> dict[str, Path]:
        """Write what `isopleth map` writes, and return each file under its name.

        For a model with depth, `depth_range` is the top and the bottom of the layer that the report sums, and
        `density` adds its tonnes.
        `options` are `cell_size`, `thresholds`, `quantiles`, `levels`, `confidence`, `depths`, `dates`, `thickness`,
        `porosity`, `workers` and those of the report's validation.
        """
        with call(self._log) as entries:
            known = [
                each.name
                for cls in (GridOptions, RequestedOutputs, ContourOptions, FoldOptions, SliceOptions, AquiferOptions)
                for each in cls.declared()
            ]
            for name in options.keys() - set(known):
                raise InputError(f'A map has no option "{name}". Its options are: {listed(known, 20)}.')
            origin, requested = (
                _with_covariates(self._origin, covariates or {}),
                options_from(RequestedOutputs, options),
            )
            volumes = _volumes(depth_range, density, options.get("depth_unit"))
            region = Region(
                options_from(GridOptions, options),
                None if extent is None else _extent(extent),
                stated_crs(target_crs),
                like=raster_from(like) if like else None,
                mask=read_polygons(InputFile.named(mask), CoordinateOptions())[0] if mask else None,
            )
            destinations = map_destinations(Path(folder), origin.held.predictor, extras, report=report, model=True)
            validating, contouring = options_from(FoldOptions, options), contouring_from(options, isopleths)
            slicing, aquifer = options_from(SliceOptions, options), options_from(AquiferOptions, options)
            request = MapRequest(
                origin, destinations, region, requested, validating, contouring, slicing, aquifer, volumes
            )
            with cluster(scheduler, requested.workers) as workers:
                written = write_map(request, Path(folder), StandaloneGis(), workers)
            warn_of_leftovers(Path(folder), list(written.values()))
            self._heard |= dict.fromkeys(entries)
        return written

    def save(self, path: PathLike) -> None:
        """As the `model.json` that the command line and QGIS take."""
        with call(), Staging(self._origin.paths) as staging:
            write_model(self._origin.held, staging.stage(Path(path)))


def _volumes(depth_range: Any, density: Optional[float], unit: Optional[str]) -> VolumeOptions:
    if depth_range is not None and np.shape(depth_range) != (2,):
        raise InputError(f"The depth range is {depth_range}; give its top and its bottom, as in (0, 2).")
    ends = dict(zip(("depth_top", "depth_bottom"), () if depth_range is None else depth_range))
    return options_from(VolumeOptions, {**ends, "density": density, "depth_unit": unit})


def _extent(numbers: Any) -> Extent:
    try:
        return Extent(*map(float, numbers))
    except (TypeError, ValueError) as error:
        raise InputError(f"The extent is {numbers}; give least x, least y, greatest x and greatest y.") from error
