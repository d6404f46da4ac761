"""The parameters that say where to predict."""

from __future__ import annotations

import dataclasses
from typing import Optional

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterExtent, QgsProcessingParameterRasterLayer

from ...core.data.grid import Extent
from ...core.jobs.frame import Frame
from ...core.jobs.region import Gridding, Region
from ...core.runtime.errors import InputError
from .gis import crs_text, qgis_crs
from .parameters import POLYGONS, Parameter, advanced, explained, layer
from .run import Run


def region_parameters() -> list[Parameter]:
    extent = explained(
        QgsProcessingParameterExtent("EXTENT", "Extent", optional=True),
        "By default, the bounds of the mask, or else of the samples.",
    )
    like = explained(
        QgsProcessingParameterRasterLayer("LIKE", "Copy the grid of", optional=True),
        "A raster whose CRS, extent and cells the results take.",
    )
    mask = layer("MASK", "Mask", "Predict only inside these polygons.", POLYGONS)
    return [mask, *advanced([extent, crs_parameter(), like])]


def crs_parameter() -> Parameter:
    # Without a project, the default "ProjectCrs" would read as a CRS that is not valid.
    return explained(
        QgsProcessingParameterCrs("TARGET_CRS", "Target CRS", optional=True),
        "By default, the project's; without a project, the samples'.",
    )


def read_crs(run: Run, name: str) -> Optional[str]:
    value = run.value(name)
    if value is None:
        return None
    crs = crs_text(run.algorithm.parameterAsCrs(run.values, name, run.context))
    # A dialog whose CRS is left empty hands over one that is not valid.
    if crs is None and isinstance(value, str) and value != "ProjectCrs":
        raise InputError(f'"{value}" is not a CRS that QGIS knows. Give one such as EPSG:28992.')
    return crs


def read_region(run: Run, frame: Frame) -> Region:
    project, mask = run.context.project(), run.features("MASK")
    region = Region(
        run.options(Gridding),
        target_crs=read_crs(run, "TARGET_CRS"),
        project_crs=None if project is None else crs_text(project.crs()),
        like=next(iter(run.rasters("LIKE")), None),
        mask=mask.polygons() if mask else None,
    )
    if run.value("EXTENT") is None:
        return region
    box = run.algorithm.parameterAsExtent(run.values, "EXTENT", run.context, qgis_crs(region.crs(frame)))
    return dataclasses.replace(region, extent=Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()))
