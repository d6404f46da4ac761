"""These tests run in real QGIS, under its own Python: scripts/check tests/qgis."""

import json
import os
import shutil
import subprocess
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "example"
# News, fonts and updates, as each version of QGIS names them: the tests ask nothing of the network.
OFFLINE = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[fonts]
downloadMissingFonts=false
[plugins]
automatically-check-for-updates=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
checkVersion=false
"""

if find_spec("qgis") is None:
    collect_ignore_glob = ["*"]
else:
    from osgeo import gdal
    from qgis.core import (
        QgsApplication,
        QgsCoordinateReferenceSystem,
        QgsFeatureRequest,
        QgsProcessing,
        QgsProcessingContext,
        QgsProcessingException,
        QgsProcessingFeedback,
        QgsProcessingOutputLayerDefinition,
        QgsProcessingUtils,
        QgsProject,
        QgsVectorFileWriter,
        QgsVectorLayer,
    )

    class Feedback(QgsProcessingFeedback):
        def __init__(self):
            super().__init__()
            self.lines, self.warnings, self.percentages = [], [], []
            self.progressChanged.connect(self.percentages.append)

        def pushInfo(self, text):  # noqa: N802
            self.lines.append((self.progress(), text))

        def pushWarning(self, text):  # noqa: N802
            self.warnings.append(text)


@pytest.fixture(scope="session")
def program():
    """The path of one of QGIS's programs. Debian 12's wrappers around them do not work."""
    folder = f"{sys.prefix}/bin"
    return lambda name: shutil.which(f"{name}.bin", path=folder) or shutil.which(name, path=folder)


@pytest.fixture(scope="session")
def offline_profile():
    def write(folder):
        settings = folder / "profiles/default/QGIS"
        settings.mkdir(parents=True)
        for name in ("QGIS3.ini", "QGIS4.ini"):
            (settings / name).write_text(OFFLINE)

    return write


@pytest.fixture(scope="session")
def headless(tmp_path_factory, offline_profile):
    """The environment of a QGIS with no screen and a profile of its own."""
    folder = tmp_path_factory.mktemp("qgis")
    offline_profile(folder)
    return {
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QGIS_PREFIX_PATH": sys.prefix,
        "PROJ_NETWORK": "OFF",
        "XDG_RUNTIME_DIR": str(folder),
        # QGIS takes its packages from the first python3 on the path, and must find only its own.
        "PATH": f"{sys.prefix}/bin:/usr/bin:/bin",
        "PYTHONPATH": os.pathsep.join(each for each in sys.path if "share/qgis" in each),
    }


@pytest.fixture(scope="session")
def application(headless):
    os.environ.update(headless)
    application = QgsApplication([], False)
    application.initQgis()
    yield application
    application.exitQgis()


@pytest.fixture(scope="session", autouse=True)
def provider(application):
    import isopleth

    plugin = isopleth.classFactory(None)
    plugin.initProcessing()
    yield application.processingRegistry().providerById("isopleth")
    plugin.unload()


@pytest.fixture
def feedback():
    return Feedback()


@pytest.fixture(scope="session")
def run(provider):
    """Run an algorithm as `processing.run` does. The outcome's `layer` and `rows` open an output."""

    def run(name, *, context=None, feedback=None, **values):
        algorithm, context = provider.algorithm(name).create(), context or QgsProcessingContext()
        values = {key: str(value) if isinstance(value, Path) else value for key, value in values.items()}
        valid, message = algorithm.checkParameterValues(values, context)
        if not valid:
            raise QgsProcessingException(message)
        feedback = feedback or Feedback()
        results, _ = algorithm.run(values, context, feedback, {}, False)

        def layer(output="OUTPUT"):
            return QgsProcessingUtils.mapLayerFromString(results[output], context).materialize(QgsFeatureRequest())

        def rows(output="OUTPUT"):
            features = layer(output)
            return [dict(zip(features.fields().names(), each.attributes())) for each in features.getFeatures()]

        return SimpleNamespace(results=results, warnings=feedback.warnings, layer=layer, rows=rows)

    return run


@pytest.fixture
def load(run):
    """Run an algorithm and load its results as Processing does: each at the `active` place, then styled."""

    def load(project, name, outputs, active=0, **values):
        context = QgsProcessingContext()
        context.setProject(project)
        wanted = {each: QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, project) for each in outputs}
        run(name, context=context, **wanted, **values)
        for key, details in context.layersToLoadOnCompletion().items():
            layer = QgsProcessingUtils.mapLayerFromString(key, context)
            project.addMapLayer(context.temporaryLayerStore().takeMapLayer(layer), False)
            groups = project.layerTreeRoot().findGroups() if active == "group" else []
            (groups or [project.layerTreeRoot()])[0].insertLayer(0 if active == "group" else active, layer)
            details.postProcessor().postProcessLayer(layer, context, None)

    return load


@pytest.fixture(scope="session")
def qgis_process(headless, program):
    """Run qgis_process, and return its results."""
    environment = {**os.environ, **headless, "QGIS_PLUGINPATH": str(ROOT / ".dev")}

    def call(*arguments):
        command = [program("qgis_process"), *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900, check=False)

    def run(algorithm, *flags, **values):
        done = call("run", algorithm, "--json", *flags, *(f"--{name}={value}" for name, value in values.items()))
        if done.returncode:
            raise QgsProcessingException(done.stdout + done.stderr)
        return json.loads(done.stdout)["results"]

    call("plugins", "enable", "isopleth").check_returncode()
    return run


@pytest.fixture(scope="session")
def points():
    """A CSV file's points, as QGIS's dialog for delimited text loads them."""

    def points(path, crs="", x="x", y="y"):
        source = f"{Path(path).as_uri()}?type=csv&xField={x}&yField={y}&crs={crs}"
        layer = QgsVectorLayer(source, Path(path).stem, "delimitedtext")
        assert layer.isValid()
        return layer

    return points


@pytest.fixture(scope="session")
def example():
    return EXAMPLE


@pytest.fixture
def meuse(points):
    return points(EXAMPLE / "samples.csv", "EPSG:28992")


@pytest.fixture(scope="session")
def meuse_file(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("meuse") / "meuse.gpkg"
    run("importsamples", INPUT=EXAMPLE / "samples.csv", CRS="EPSG:28992", OUTPUT=path)
    return path


@pytest.fixture(scope="session")
def monitoring_file(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("monitoring") / "monitoring.gpkg"
    run("importsamples", INPUT=EXAMPLE / "monitoring.csv", CRS="EPSG:28992", SUMMARY="all", OUTPUT=path)
    return path


@pytest.fixture(scope="session")
def held():
    """Parameters with which kriging has nothing to fit."""
    return {"FIELD": "cadmium", "TRANSFORM": "log", "NUGGET": 0.5, "PARTIAL_SILL": 1.3, "RANGE": 400, "CELL_SIZE": 100}


@pytest.fixture(scope="session")
def model(run, meuse_file, held):
    path = meuse_file.with_name("model.json")
    return run("kriging", INPUT=meuse_file, THRESHOLDS="3", MODEL=path, **held).results["MODEL"]


@pytest.fixture(scope="session")
def cases(run, meuse_file, monitoring_file, model):
    """For each algorithm, inputs with which it runs quickly on a part of Meuse."""
    few, parcels = (str(meuse_file.with_name(name)) for name in ("few.gpkg", "parcels.gpkg"))
    samples = QgsVectorLayer(str(meuse_file)).materialize(QgsFeatureRequest().setLimit(60))
    polygons = QgsVectorLayer("Polygon?crs=EPSG:28992", "parcels", "memory")
    for feature in samples.getFeatures(QgsFeatureRequest().setLimit(6)):
        feature.setGeometry(feature.geometry().buffer(120, 2))
        feature.setAttributes([])
        polygons.dataProvider().addFeature(feature)
    for layer, path in ((samples, few), (polygons, parcels)):
        options = QgsVectorFileWriter.SaveVectorOptions()
        QgsVectorFileWriter.writeAsVectorFormatV3(layer, path, layer.transformContext(), options)
    fitting = {"INPUT": few, "FIELD": "cadmium", "CELL_SIZE": 200, "QUANTILES": "0.9"}
    masked = {"MODEL": model, "MASK": parcels, "CELL_SIZE": 50}
    monitored = {"INPUT": str(monitoring_file), "FIELD": "Benzene"}
    boreholes = str(meuse_file.with_name("boreholes.gpkg"))
    run("importsamples", INPUT=EXAMPLE / "boreholes.csv", CRS="EPSG:27700", SUMMARY="all", OUTPUT=boreholes)
    metals = ["copper", "lead", "zinc"]
    alone = ("automatic", "kriging", "distancekriging", "kernel", "nonparametricrisk", "indicatorkriging")
    return {
        **dict.fromkeys(alone, fitting),
        "applymodel": {**masked, "QUANTILES": "0.9"},
        "figure": {"MODEL": model, "CELL_SIZE": 100},
        "simulate": {**masked, "COUNT": 40},
        "plansampling": {**masked, "COUNT": 2},
        "zonestatistics": {"MODEL": model, "ZONES": parcels, "COUNT": 20},
        "predictatpoints": {"MODEL": model, "SITES": few},
        "timemap": {
            **monitored,
            "THRESHOLDS": "5",
            "DATES": "2019-06-01; 2020-06-01",
            "CELL_SIZE": 40,
            "QUANTILES": "0.9",
        },
        "trends": monitored,
        "depthmap": {
            "INPUT": boreholes,
            "FIELD": "naphthalene",
            "THRESHOLDS": "40",
            "CELL_SIZE": 20,
            "QUANTILES": "0.9",
        },
        "importsamples": {"INPUT": str(EXAMPLE / "samples.csv")},
        "compare": {**fitting, "METHODS": ["kriging"], "FOLDS": 2, "TRANSFORM": "log"},
        "variogram": {**fitting, "FAMILY": "exponential"},
        "cokriging": {**fitting, "SECONDARY_FIELDS": ["zinc"]},
        "pcacokriging": {**fitting, "SECONDARY_FIELDS": metals},
        "functionalcokriging": {**fitting, "CURVE_FIELDS": [*metals, "elev", "dist"]},
    }


@pytest.fixture(scope="session")
def raster():
    """A raster file's (bands, rows, columns) values, and what it says of them."""

    def raster(path):
        with warnings.catch_warnings():
            # GDAL asks that its exceptions be switched on or off, and the plugin must work with neither done.
            warnings.simplefilter("ignore", FutureWarning)
            dataset = gdal.Open(str(path))
        shape = (dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize)
        values = np.frombuffer(dataset.ReadRaster(), np.float32).reshape(shape)
        left, width, _, top, _, height = dataset.GetGeoTransform()
        return SimpleNamespace(
            values=values,
            geotransform=dataset.GetGeoTransform(),
            code=dataset.GetSpatialRef() and dataset.GetSpatialRef().GetAuthorityCode(None),
            bands=[dataset.GetRasterBand(number + 1).GetDescription() for number in range(shape[0])],
            metadata=dataset.GetMetadata() | dataset.GetMetadata("IMAGE_STRUCTURE"),
            at=lambda x, y: values[0, int((y - top) // height), int((x - left) // width)],
        )

    return raster


@pytest.fixture(scope="session")
def in_project(qgis_process, meuse_file, tmp_path_factory):
    """Kriging of Meuse's cadmium by qgis_process, inside a project whose CRS is not the samples'."""
    folder, project = tmp_path_factory.mktemp("project"), QgsProject()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    project.write(str(folder / "project.qgs"))
    files = {name: folder / f"{name.lower()}.tif" for name in ("PREDICTION", "VARIANCE", "RISK")}
    values = {"INPUT": meuse_file, "FIELD": "cadmium", "THRESHOLDS": 3, "CELL_SIZE": 20, **files}
    values |= {"FAMILY": "exponential", "NUGGET": 0, "RATIO": 1}
    results = qgis_process("isopleth:kriging", f"--PROJECT_PATH={folder / 'project.qgs'}", **values)
    return SimpleNamespace(results=results, crs=project.crs())
