"""From the flags that name samples, a saved model or a grid to the core's types."""

from __future__ import annotations

import functools
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Optional, Union

from ..data.layers import PointLayer, PolygonLayer
from ..geometry.grid import Extent
from ..jobs.gis import Raster
from ..jobs.inputs.axes import AxisOptions
from ..jobs.inputs.methods import DEFAULT_METHOD, make_predictor
from ..jobs.inputs.model_source import FromModelFile, FromSamples, ModelSource
from ..jobs.inputs.region import GridOptions, Region
from ..jobs.inputs.samples import SAMPLE_OPTIONS, SampleInputs
from ..predictors.base import Predictor
from ..runtime.errors import InputError
from ..runtime.journal import listed
from ..tables.values import ValueOptions
from .axis_flags import check_own_axis
from .files.paths import InputFile, PathLike
from .files.reading import CoordinateOptions, read_points, read_polygons
from .files.records import Records
from .flags import first_given, flag_of, given, method_options, options_from, typed_number
from .frames import barriers_from
from .gis import StandaloneGis, stated_crs

_FITTING_ONLY = (
    "field",
    "method",
    "secondary",
    "curves",
    "curve_time",
    "curve_value",
    "curve_field",
    "within",
    "barrier",
)


def raster_from(file: PathLike, name: Optional[str] = None) -> Raster:
    from .files.rasters import open_raster

    return open_raster(file, name)


class Inputs:
    """Reads what the flags name. A file that is named twice is read once, and is the same layer."""

    def __init__(self, args: Namespace) -> None:
        self.args, self.gis = args, StandaloneGis()
        self._flags = flags = vars(args)
        self._part = flags.get("layer") or flags.get("sheet")
        self.file = InputFile.named(args.input, self._part, flags.get("encoding"))
        self.saved = self.file.kind == "model"
        reading = options_from(ValueOptions, args)
        self.placing = CoordinateOptions(flags.get("x"), flags.get("y"), flags.get("crs"), reading)
        self._others = CoordinateOptions(flags.get("x"), flags.get("y"), flags.get("other_crs"), reading, shared=True)
        self._read: dict[InputFile, tuple[PointLayer, Records]] = {}

    def points(self, name: str) -> tuple[PointLayer, Records]:
        """With a saved model, the flags that would describe the samples' file describe this one."""
        file = InputFile.named(name, self._part if self.saved else None, self.file.encoding)
        if file.path.samefile(self.file.path) and file.part in (None, self.file.part):
            file = self.file
        placing = self.placing if file == self.file else self._others
        if self.saved:
            placing = CoordinateOptions(placing.x, placing.y, self.placing.crs or placing.crs, placing.reading)
        if file not in self._read:
            self._read[file] = read_points(file, placing)
        return self._read[file]

    def zones(self, name: str) -> tuple[PolygonLayer, Records]:
        return read_polygons(InputFile.named(name, self._part), self.placing)

    def sources(self) -> SampleInputs:
        args = self.args
        if self.saved:
            raise InputError(f'"{self.file.path.name}" is JSON but not GeoJSON. This command needs the samples.')
        layer, _ = self.points(args.input)
        if args.field is None:
            raise InputError(f"Name the field to predict with --field, from: {listed(layer.table.columns, 60)}.")
        layer.table.require(args.field)
        pairs = [_split(each, layer) for each in self._flags.get("secondary", ())]
        secondaries = [(self.points(file)[0] if file else None, name) for name, file in pairs]
        file, time, value, fields = map(self._flags.get, ("curves", "curve_time", "curve_value", "curve_field"))
        curves = (self.points(file)[0] if file else None, time, value, fields or ())
        options = functools.partial(options_from, values=args)
        barriers = barriers_from(args.within, args.barrier, self._others)
        return SampleInputs.assembled(
            layer, args.field, options, secondaries, self._covariates(layer), args.categorical, curves, barriers
        )

    def _covariates(self, layer: Optional[PointLayer]) -> list[Union[str, Raster]]:
        pairs = [_split(each, layer) for each in self.args.covariate]
        return [raster_from(file, name) if file else name for name, file in pairs]

    def origin(self, *, at_sites: bool = False) -> tuple[ModelSource, Predictor]:
        """With a saved model, options for fitting are refused. For `at_sites`, see `model`."""
        if not self.saved:
            predictor = make_predictor(self.args.method or DEFAULT_METHOD, given(method_options(), self._flags))
            return FromSamples(self.sources(), predictor, self.gis), predictor
        options = [each for each in method_options() if each.name != "seed"]
        options += [each for kind in SAMPLE_OPTIONS if kind is not AxisOptions for each in kind.declared()]
        unused = first_given(self.args, _FITTING_ONLY) or next(
            (flag_of(each) for each in options if self._flags.get(each.name) is not None), None
        )
        if unused:
            raise InputError(
                f'{unused} is for fitting, and "{self.file.path.name}" is a fitted model. Leave it out, or give '
                "the samples instead."
            )
        origin = self.model(at_sites=at_sites)
        return origin, origin.fitted(()).predictor

    def model(self, *, at_sites: bool = False) -> FromModelFile:
        """Flags for the fields of depths and dates must be the model's own, unless they describe sites."""
        if not self.saved:
            raise InputError(f'"{self.file.path.name}" is not a saved model. Give the model.json of isopleth map.')
        covariates = self._covariates(None)
        origin = FromModelFile(self.file.path, [each for each in covariates if isinstance(each, Raster)])
        check_covariates(
            origin, [each if isinstance(each, str) else each.name for each in covariates], self.args.categorical
        )
        if not at_sites:
            check_own_axis(self.args, origin.samples)
        return origin

    def region(self) -> Region:
        args = self.args
        return Region(
            options_from(GridOptions, args),
            args.extent and Extent(*(typed_number(each, "Extent") for each in args.extent)),
            stated_crs(args.target_crs),
            like=args.like and raster_from(args.like),
            mask=args.mask and read_polygons(InputFile.named(args.mask), self._others)[0],
        )


def check_covariates(origin: ModelSource, names: Sequence[str], categorical: Sequence[str] = ()) -> None:
    """Refuse what a fitted model would ignore."""
    known = origin.samples.covariates
    for asked, kind, among in (
        (names, "covariate", [each.name for each in known]),
        (categorical, "categorical covariate", [each.name for each in known if each.levels is not None]),
    ):
        for name in asked:
            if name.casefold() not in map(str.casefold, among):
                raise InputError(
                    f'The model has no {kind} "{name}"; it has {listed(among) or "none"}. Leave it out, or fit again.'
                )


def _split(text: str, layer: Optional[PointLayer]) -> tuple[str, Optional[str]]:
    """Parse `NAME` or `NAME=FILE`. A field's own name may hold an equals sign."""
    if layer is not None and layer.table.find(text):
        return text, None
    name, separator, file = text.partition("=")
    if separator and not (name and file):
        raise InputError(f'"{text}" must be written NAME or NAME=FILE.')
    if not separator and Path(text).suffix and Path(text).is_file():
        raise InputError(f'"{text}" is a file, and needs a name before it, as in {Path(text).stem}={text}.')
    return name, file or None
