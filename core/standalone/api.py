"""The Python interface: `isopleth.fit`, `isopleth.load`, `isopleth.trends` and what they return."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Optional, Union

from ..data.layers import PointLayer
from ..jobs.inputs.labelling import LabelOptions
from ..jobs.inputs.methods import DEFAULT_METHOD, make_predictor
from ..jobs.inputs.model_file import read_model
from ..jobs.inputs.model_source import FromFit, FromSamples
from ..jobs.inputs.samples import SAMPLE_OPTIONS, SampleInputs
from ..jobs.outputs.columns import RequestedOutputs
from ..jobs.trending import TREND_OPTIONS, TrendOptions, run_trends
from ..runtime.errors import InputError
from ..runtime.journal import listed, recording
from ..tables.values import ValueOptions
from .files.paths import PathLike
from .files.reading import CoordinateOptions
from .flags import given, method_options, options_from
from .frames import barriers_from, is_file, is_table, layer_of, with_columns
from .gis import StandaloneGis
from .inputs import raster_from
from .model import IsoplethWarning, Model, Prediction, call

__all__ = ["IsoplethWarning", "Model", "Prediction", "fit", "load", "trends"]

Names = Union[str, Sequence[str]]
Variables = Union[Names, Mapping[str, Any]]


def fit(
    data: Any,
    field: Any,
    *,
    method: str = DEFAULT_METHOD,
    x: Optional[str] = None,
    y: Optional[str] = None,
    crs: Any = None,
    other_crs: Any = None,
    encoding: Optional[str] = None,
    secondaries: Variables = (),
    covariates: Variables = (),
    categorical: Names = (),
    curves: Any = None,
    curve_time: Optional[str] = None,
    curve_value: Optional[str] = None,
    curve_fields: Names = (),
    within: Any = None,
    barriers: Any = None,
    thresholds: Any = (),
    **options: Any,
) -> Model:
    """Fit a method to samples.

    `data` is a DataFrame, a mapping of columns or a file, and `field` names its target; or `data` is an (n, 2)
    array of coordinates, and `field` holds the n values. Values may be text such as `<0.05`.

    `secondaries` and `covariates` name fields, or map each name to n values, to None for the field of that name,
    to another table (a secondary) or to a raster file (a covariate). `options` are those of the method and of
    reading values, spelled as the command's flags with underscores: `partial_sill=0.6`, `detection_limit=0.05`.

    Distances run `within` some polygons, and round `barriers`, which are lines or polygons. Each is a file, a
    GeoDataFrame or shapely geometries.
    """
    with call():
        reading = options_from(ValueOptions, options)
        own = {each.name for kind in SAMPLE_OPTIONS for each in kind.declared()}
        rest = {name: value for name, value in options.items() if name not in own}
        predictor = make_predictor(method, rest | given(method_options(), rest))
        asked = options_from(RequestedOutputs, {"thresholds": thresholds}).thresholds
        others = CoordinateOptions(x, y, other_crs, reading, shared=True, encoding=encoding)
        secondaries, covariates = _by_name(secondaries), _by_name(covariates)
        name = field if isinstance(field, str) else str(getattr(field, "name", None) or "value")
        arrays = {} if isinstance(field, str) else {name: field}
        for key, each in (*secondaries.items(), *covariates.items()):
            if each is not None and not is_table(each):
                if key == name:
                    raise InputError(f'"{name}" is the name of the target. Give the other variable a name of its own.')
                arrays[key] = each
        layer = layer_of(data, "samples", CoordinateOptions(x, y, crs, reading, encoding=encoding))
        layer = replace(layer, table=with_columns(layer.table, arrays))

        def holder(source: Any, title: str) -> Optional[PointLayer]:
            return layer_of(source, title, others) if is_table(source) and source is not data else None

        sources = SampleInputs.assembled(
            layer,
            name,
            lambda kind: options_from(kind, options),
            [(holder(each, f"samples of {key}"), key) for key, each in secondaries.items()],
            [raster_from(each, key) if is_file(each) else key for key, each in covariates.items()],
            _by_name(categorical),
            (
                None if curves is None else holder(curves, "curves") or layer,
                curve_time,
                curve_value,
                [*_by_name(curve_fields)],
            ),
            barriers_from(within, barriers, others),
        )
        origin = FromSamples(sources, predictor, StandaloneGis())
        with recording(muted=True):  # The default threshold is announced by the map that uses it.
            aims = origin.thresholds(asked)
        fitted = origin.fitted(aims)
        fitted = replace(fitted, fit=replace(fitted.fit, thresholds=aims if asked else ()))
        return Model(FromFit(fitted, origin.rasters, origin.paths))


def load(path: PathLike) -> Model:
    """Read a model that `Model.save`, the command line or QGIS wrote. Loading it runs no code."""
    with call():
        return Model(FromFit(read_model(Path(path)), (), []))


def trends(
    data: Any,
    field: str,
    *,
    x: Optional[str] = None,
    y: Optional[str] = None,
    encoding: Optional[str] = None,
    **options: Any,
) -> Any:
    """Test each site's results for a trend, and return the rows of `isopleth trends` as a pandas DataFrame.

    `data` is a DataFrame, a mapping of columns or a file, with a row for each site and date. `options` are
    `date_field`, `significance`, `site_field`, `unit` and those of reading values.
    """
    import pandas as pd

    with call():
        known = [each.name for kind in TREND_OPTIONS for each in kind.declared()]
        for name in options.keys() - set(known):
            raise InputError(f'Trends have no option "{name}". Their options are: {listed(known, 20)}.')
        reading = options_from(ValueOptions, options)
        layer = layer_of(data, "samples", CoordinateOptions(x, y, None, reading, encoding=encoding))
        testing, labelling = options_from(TrendOptions, options), options_from(LabelOptions, options)
        return pd.DataFrame(run_trends(layer, field, testing, labelling, reading).columns)


def _by_name(variables: Variables) -> dict[str, Any]:
    if isinstance(variables, Mapping) or hasattr(variables, "columns"):
        return {str(name): variables[name] for name in variables}  # type: ignore[call-overload]
    names = [variables] if isinstance(variables, str) else list(variables)
    if not all(isinstance(name, str) for name in names):
        raise InputError('Give variables by name, as in ["zinc"], or as names with values, as in {"zinc": values}.')
    return dict.fromkeys(names)
