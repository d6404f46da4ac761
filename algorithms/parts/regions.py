"""The parameters that say where to predict."""

from __future__ import annotations

import dataclasses
from typing import Optional

from qgis.core import (
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
    QgsProcessingParameterRasterLayer,
    QgsProject,
    QgsUnitTypes,
)

from ...core.geometry.grid import Extent
from ...core.jobs.inputs.frame import Frame
from ...core.jobs.inputs.region import GridOptions, Region
from ...core.runtime.options import Option
from ..layers.gis import qgis_crs
from .parameters import POLYGONS, Parameter, advanced, explained, layer
from .qt import in_desktop, tr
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


def grid_options(*, is_advanced: bool = False) -> list[Option]:
    """Return the cell size. In the desktop its label has the unit of the project's CRS, the usual target."""
    (size,) = GridOptions.declared()
    crs = QgsProject.instance().crs() if in_desktop() else None
    label = "Cell size (map units)"
    if crs is not None and crs.isValid():
        label = tr("Cell size ({unit} in the project's CRS)").format(unit=QgsUnitTypes.toString(crs.mapUnits()))
    return [dataclasses.replace(size, label=label, advanced=is_advanced)]


def crs_parameter() -> Parameter:
    # Without a project, the default "ProjectCrs" would read as a CRS that is not valid.
    return explained(
        QgsProcessingParameterCrs("TARGET_CRS", "Target CRS", optional=True),
        "By default, the project's; without a project, the samples'.",
    )


def read_crs(run: Run, name: str) -> Optional[str]:
    return run.snapshots.get(name)


def read_region(run: Run, frame: Frame, usual_crs: Optional[str] = None) -> Region:
    """`usual_crs` takes the place of the project's, as the target CRS where none is given."""
    mask = run.features("MASK")
    region = Region(
        run.options(GridOptions),
        target_crs=read_crs(run, "TARGET_CRS"),
        project_crs=usual_crs or run.snapshots.project_crs,
        like=next(iter(run.rasters("LIKE")), None),
        mask=mask.polygons() if mask else None,
    )
    if run.value("EXTENT") is None:
        return region
    values = {"EXTENT": run.snapshots.get("EXTENT")}
    box = run.algorithm.parameterAsExtent(values, "EXTENT", run.context, qgis_crs(region.crs(frame)))
    return dataclasses.replace(region, extent=Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()))
