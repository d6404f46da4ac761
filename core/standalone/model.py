"""A fitted model in Python: predictions at sites, maps, and saving."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable, Optional, Union

import numpy as np

from ..data.grid import Extent
from ..jobs.drawing import Contouring
from ..jobs.gis import Raster
from ..jobs.mapping import MapRequest
from ..jobs.origin import Origin, chosen_thresholds
from ..jobs.predicting import RowSites
from ..jobs.region import Gridding, Region
from ..jobs.results import Asking
from ..jobs.saved import Fitted, write_model
from ..jobs.staging import Staging
from ..predictors.distribution import Distribution
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import Entry, listed, replay
from ..runtime.session import session
from ..tables.amounts import in_unit
from ..validation.holdout import Validating
from .cluster import cluster
from .flags import options_from
from .folders import contouring_from, map_destinations, warn_of_leftovers, write_map
from .frames import is_file, layer_of, with_columns
from .gis import StandaloneGis, stated_crs
from .inputs import check_covariates, raster_from
from .paths import InputFile, PathLike
from .reading import Placing, read_polygons


class IsoplethWarning(UserWarning):
    """Something to check before trusting a result."""


class _Unwatched:
    def advance(self, fraction: float) -> None:
        """A library call shows no progress."""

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


class HeldFit(Origin):
    """A fit in memory."""

    def __init__(self, held: Fitted, rasters: Sequence[Raster], paths: Sequence[Optional[Path]]) -> None:
        self.held, self.rasters, self.paths = held, tuple(rasters), [*paths, *(each.path for each in rasters)]
        model, self.source = held.fit.model, held.fit.source
        self.samples, self.frame, self.covariate_names = model.samples, held.fit.frame, model.covariate_names

    def thresholds(self, given: Sequence[float]) -> tuple[float, ...]:
        return chosen_thresholds(given or self.held.fit.thresholds, self.samples)

    def fitted(self, thresholds: Sequence[float]) -> Fitted:
        return self.held

    def given(self, covariates: Mapping[str, Any]) -> HeldFit:
        """With these covariates, rasters or values, in place of the rasters of their names."""
        check_covariates(self, list(covariates))
        kept = [each for each in self.rasters if each.name.casefold() not in map(str.casefold, covariates)]
        new = [raster_from(each, name) for name, each in covariates.items() if is_file(each)]
        return HeldFit(self.held, [*kept, *new], self.paths)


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
        asked = options_from(Asking, {"thresholds": (threshold,)}).thresholds
        if len(asked) != 1:
            raise InputError(f'The threshold is "{threshold}"; it must be one number.')
        (checked,) = in_unit(asked, self._unit)
        return self._gathered(lambda each: each.exceedance(checked))

    def quantile(self, level: float) -> Array:
        """The value is below it with the probability `level`."""
        (checked,) = Asking(quantiles=(level,)).quantiles
        return self._gathered(lambda each: each.quantile(checked))


class Model:
    """Made by `isopleth.fit` and `isopleth.load`."""

    def __init__(self, origin: HeldFit) -> None:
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
    ) -> Prediction:
        """At an (m, 2) array, a table or a file of sites, by default in the samples' CRS.

        A covariate comes from `covariates` (m values, or a raster file), else from the raster that it was fitted
        with, else from the sites' field of its name.
        """
        with call(self._log) as entries:
            origin = self._origin.given(covariates or {})
            layer = layer_of(sites, "sites", Placing(x, y, crs))
            arrays = {name: each for name, each in (covariates or {}).items() if not is_file(each)}
            rows = RowSites(origin, replace(layer, table=with_columns(layer.table, arrays)), StandaloneGis())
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
        covariates: Optional[Mapping[str, PathLike]] = None,
        extras: Sequence[str] = (),
        report: bool = True,
        isopleths: bool = False,
        scheduler: Optional[str] = None,
        **options: Any,
    ) -> dict[str, Path]:
        """Write what `isopleth map` writes, and return each file under its name.

        `options` are `cell_size`, `thresholds`, `quantiles`, `levels`, `confidence`, `workers` and those of the
        report's validation.
        """
        with call(self._log) as entries:
            known = [each.name for cls in (Gridding, Asking, Contouring, Validating) for each in cls.declared()]
            for name in options.keys() - set(known):
                raise InputError(f'A map has no option "{name}". Its options are: {listed(known, 20)}.')
            origin, asking = self._origin.given(covariates or {}), options_from(Asking, options)
            region = Region(
                options_from(Gridding, options),
                None if extent is None else _extent(extent),
                stated_crs(target_crs),
                like=raster_from(like) if like else None,
                mask=read_polygons(InputFile.named(mask), Placing())[0] if mask else None,
            )
            destinations = map_destinations(Path(folder), origin.held.predictor, extras, report=report, model=True)
            validating, contouring = options_from(Validating, options), contouring_from(options, isopleths)
            request = MapRequest(origin, destinations, region, asking, validating, contouring)
            with cluster(scheduler, asking.workers) as workers:
                written = write_map(request, Path(folder), StandaloneGis(), workers)
            warn_of_leftovers(Path(folder), list(written.values()))
            self._heard |= dict.fromkeys(entries)
        return written

    def save(self, path: PathLike) -> None:
        """As the `model.json` that the command line and QGIS take."""
        with call(), Staging(self._origin.paths) as staging:
            write_model(self._origin.held, staging.stage(Path(path)))


def _extent(numbers: Any) -> Extent:
    try:
        return Extent(*map(float, numbers))
    except (TypeError, ValueError) as error:
        raise InputError(f"The extent is {numbers}; give least x, least y, greatest x and greatest y.") from error
