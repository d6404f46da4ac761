"""From a raster that a map wrote to the saved model behind it."""

from __future__ import annotations

from collections.abc import Sequence

from osgeo import gdal

from ...core.jobs.gis import Raster
from ...core.jobs.origin import SavedFit
from ...core.jobs.saved import fingerprint
from ...core.runtime.errors import InputError
from .gdal_errors import checked


def model_behind(result: Raster, covariates: Sequence[Raster]) -> SavedFit:
    """Open the model that a raster's metadata name, unless another has taken its place since."""
    with checked(result.path):
        tags = gdal.Open(str(result.path)).GetMetadata() if result.path else {}
    if result.path is None or not tags.get("MODEL_FILE"):
        raise InputError(
            f'"{result.name}" is no map that Isopleth saved with a model. Choose another layer, such as a median, '
            "or give the saved model."
        )
    path = result.path.parent / tags["MODEL_FILE"]
    if not path.is_file():
        raise InputError(
            f'The model of "{result.name}", "{path.name}", was temporary or has been moved. Give the saved model, or '
            "map the samples again and save the model beside the rasters."
        )
    origin = SavedFit(path, covariates)
    if fingerprint(origin.fitted(())) != tags.get("MODEL_FINGERPRINT"):
        raise InputError(f'"{path.name}" now holds another model than that of "{result.name}". Map the samples again.')
    return origin
