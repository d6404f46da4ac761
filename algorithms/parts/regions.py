"""The parameters that say where to predict."""

from __future__ import annotations

import dataclasses
from typing import Optional

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterExtent, QgsProcessingParameterRasterLayer

from ...core.data.grid import Extent
from ...core.jobs.frame import Frame
from ...core.jobs.region import Gridding, Region
from .gis import qgis_crs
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
    return run.snapshots.get(name)


def read_region(run: Run, frame: Frame) -> Region:
    mask = run.features("MASK")
    region = Region(
        run.options(Gridding),
        target_crs=read_crs(run, "TARGET_CRS"),
        project_crs=run.snapshots.project_crs,
        like=next(iter(run.rasters("LIKE")), None),
        mask=mask.polygons() if mask else None,
    )
    if run.value("EXTENT") is None:
        return region
    values = {"EXTENT": run.snapshots.get("EXTENT")}
    box = run.algorithm.parameterAsExtent(values, "EXTENT", run.context, qgis_crs(region.crs(frame)))
    return dataclasses.replace(region, extent=Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()))
