"""Layers in any CRS give the same surface, and a CRS that is wrong is named."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
)

from isopleth.algorithms.layers.gdal_errors import checked

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT
FEET = "PROJ:+proj=tmerc +lat_0=51 +lon_0=5.7 +datum=WGS84 +units=us-ft"


def reprojected(layer, crs):
    request = QgsFeatureRequest().setDestinationCrs(QgsCoordinateReferenceSystem(crs), layer.transformContext())
    return layer.materialize(request)


def moved(layer, place):
    for feature in layer.getFeatures():
        x, y = place(*feature.geometry().asPoint())
        layer.dataProvider().changeGeometryValues({feature.id(): QgsGeometry.fromWkt(f"Point({x} {y})")})
    return layer


@pytest.fixture
def mapped(run, raster, held):
    def mapped(layer, **values):
        return raster(run("kriging", INPUT=layer, PREDICTION=TEMPORARY, **{**held, **values}).results["PREDICTION"])

    return mapped


@pytest.mark.parametrize(("crs", "metres"), [("EPSG:4326", 1), ("EPSG:3857", 1), (FEET, 0.3048006)])
def test_distances_are_true_in_degrees_web_mercator_and_feet(mapped, meuse, held, crs, metres):
    grid = {"TARGET_CRS": "EPSG:28992", "EXTENT": "179000,181000,330000,333000 [EPSG:28992]"}
    other = mapped(reprojected(meuse, crs), **grid, RANGE=held["RANGE"] / metres)
    assert other.code == "28992"
    np.testing.assert_allclose(other.values, mapped(meuse, **grid).values, rtol=2e-3)


def test_samples_across_the_180th_meridian_give_one_narrow_map(mapped, meuse):
    here = mapped(reprojected(meuse, "EPSG:4326"), CELL_SIZE=0.002)
    across = moved(reprojected(meuse, "EPSG:4326"), lambda lon, lat: ((lon - 5.74) % 360 - 180, lat))
    np.testing.assert_allclose(mapped(across, CELL_SIZE=0.002).values, here.values, rtol=1e-4)


def test_metres_labelled_as_degrees_are_refused(mapped, meuse):
    meuse.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    with pytest.raises(QgsProcessingException, match="look like metres"):
        mapped(meuse)


def test_swapped_latitudes_and_longitudes_are_refused(mapped, meuse):
    with pytest.raises(QgsProcessingException, match="swapped"):
        mapped(moved(reprojected(meuse, "EPSG:4326"), lambda lon, lat: (lat, lon + 100)))


def test_samples_without_a_crs_stay_in_their_plane_whatever_the_projects_crs(mapped, meuse, feedback):
    project, context, expected = QgsProject(), QgsProcessingContext(), mapped(meuse)
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    context.setProject(project)
    meuse.setCrs(QgsCoordinateReferenceSystem())
    local = mapped(meuse, context=context, feedback=feedback)
    assert (local.code, local.geotransform) == (None, expected.geotransform)
    np.testing.assert_allclose(local.values, expected.values, rtol=1e-6)
    assert any("local plane" in each for each in feedback.warnings)


def test_an_extent_far_from_every_sample_gets_a_warning(mapped, meuse, feedback):
    mapped(meuse, feedback=feedback, EXTENT="100000,101000,400000,401000 [EPSG:28992]")
    assert any("far from every sample" in each for each in feedback.warnings)


def test_a_covariate_in_another_crs_and_resolution_is_resampled_with_its_nodata(mapped, meuse, example, tmp_path):
    files = [str(folder / "dist.tif") for folder in (example, tmp_path)]
    with checked():
        gdal.Warp(files[1], files[0], dstSRS="EPSG:4326", xRes=1e-4, yRes=1e-4, resampleAlg="bilinear")
    own, warped = (mapped(meuse, COVARIATE_RASTERS=[each]).values for each in files)
    assert np.isnan(own).mean() > 0.3
    assert np.mean(np.isnan(own) != np.isnan(warped)) < 0.02
    assert np.nanmedian(np.abs(warped / own - 1)) < 0.01


def test_samples_imported_without_a_crs_are_mapped_in_their_plane(run, mapped, meuse, example, tmp_path):
    run("importsamples", INPUT=example / "samples.csv", OUTPUT=tmp_path / "local.gpkg")
    local = mapped(tmp_path / "local.gpkg")
    assert (local.code, local.geotransform) == (None, mapped(meuse).geotransform)
