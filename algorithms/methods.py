"""The algorithm of each method of mapping: its id, its title and its help. The method's options make its dialog."""

from ..core.predictors.automatic.predictor import Automatic
from ..core.predictors.cokriging.classical import Cokriging
from ..core.predictors.cokriging.functional import FunctionalCokriging
from ..core.predictors.cokriging.pca import PcaCokriging
from ..core.predictors.distance_kriging.predictor import DistanceKriging
from ..core.predictors.indicator_kriging import IndicatorKriging
from ..core.predictors.kernel.predictor import Kernel
from ..core.predictors.kriging.predictor import Kriging
from ..core.predictors.nonparametric_risk.predictor import NonparametricRisk
from .parts.algorithm import MAPS
from .parts.maps import MethodAlgorithm


class AutomaticAlgorithm(MethodAlgorithm):
    key = "automatic"
    title = "Automatic map"
    predictor = Automatic
    section = MAPS
    keywords = "automatic, kriging, map, risk, probability, exceedance, variance, blend, interpolate"
    guide = (
        "Maps the predicted value, its variance and the risk of reaching a limit, with nothing to tune.",
        "Start here. Choose the samples and the field, and type your limit under Thresholds. Isopleth fits several "
        "models, tests each on samples that it has not seen, and blends the best.",
        "Values such as &lt;0.05 count as non-detects. Other measured variables and explanatory rasters, under "
        "Advanced, can sharpen the map. Read the report before you trust it: it says how well the map predicts.",
    )


class KrigingAlgorithm(MethodAlgorithm):
    key = "kriging"
    title = "Kriging"
    predictor = Kriging
    shows = ("covariates",)
    keywords = "ordinary, universal, simple, external drift, regression kriging, variogram, gaussian process"
    guide = (
        "Maps one variable by ordinary, universal or simple kriging.",
        "Choose it when a client or a regulator asks for kriging by name, or when you have a variogram of your own. "
        "Each variogram parameter that you give under Advanced is held, and the rest are fitted. Covariate rasters "
        "make it kriging with external drift.",
    )


class CokrigingAlgorithm(MethodAlgorithm):
    key = "cokriging"
    title = "Cokriging"
    predictor = Cokriging
    keywords = "kriging, multivariate, coregionalisation, secondary variable"
    guide = (
        "Maps a variable with the help of others that rise and fall with it.",
        "Choose it when a cheap measurement, such as a field reading of zinc, was taken at more sites than the costly "
        "one that you want to map. Where all variables share the same sites, it gains little over kriging.",
    )


class PcaCokrigingAlgorithm(MethodAlgorithm):
    key = "pcacokriging"
    title = "PCA cokriging"
    predictor = PcaCokriging
    keywords = "kriging, principal components, multivariate, interactions, PCAI"
    guide = (
        "Maps a variable by cokriging it with principal components that sum up many others.",
        "Choose it when you have many secondary variables that are correlated with one another, too many for plain "
        "cokriging.",
    )


class FunctionalCokrigingAlgorithm(MethodAlgorithm):
    key = "functionalcokriging"
    title = "Functional cokriging"
    predictor = FunctionalCokriging
    keywords = "kriging, curves, time series, monitoring stations, air quality"
    guide = (
        "Maps a variable with the help of a curve measured at each site.",
        "Choose it when monitoring stations record a related series, such as hourly nitrogen dioxide beside the dust "
        "that you want to map. Give the curves with a row for each site and time, or with a column for each time.",
    )


class DistanceKrigingAlgorithm(MethodAlgorithm):
    key = "distancekriging"
    title = "Distance-based kriging"
    predictor = DistanceKriging
    shows = ("covariates",)
    keywords = "kriging, gower, principal coordinates, mixed covariates, categorical"
    guide = (
        "Maps a variable whose trend follows a mix of numeric and categorical rasters.",
        "Choose it when soil type, land use, height and the like explain much of the variable, in a way that a "
        "straight line does not catch. Name the rasters that hold class codes under Categorical covariates.",
    )


class KernelAlgorithm(MethodAlgorithm):
    key = "kernel"
    title = "Kernel predictor"
    predictor = Kernel
    keywords = "nonparametric, smoothing, bandwidth, model-free"
    guide = (
        "Maps a variable by kernel weights, without fitting a variogram model.",
        "Choose it as a second opinion when no variogram model fits the samples well. It needs many samples, spread "
        "evenly over the area.",
    )


class NonparametricRiskAlgorithm(MethodAlgorithm):
    key = "nonparametricrisk"
    title = "Nonparametric risk"
    predictor = NonparametricRisk
    keywords = "bootstrap, probability, exceedance, local linear trend, unconditional"
    guide = (
        "Maps the risk of reaching a limit by a bootstrap, without assuming a shape for the trend or the errors.",
        "Choose it for some hundreds of samples or more, with a broad trend across the area. The usual map gives the "
        "risk on the occasion that was sampled; the unconditional one gives the long-run risk, from the trend and the "
        "spread alone.",
    )


class IndicatorKrigingAlgorithm(MethodAlgorithm):
    key = "indicatorkriging"
    title = "Indicator kriging"
    predictor = IndicatorKriging
    keywords = "kriging, probability, exceedance, threshold, cut-off"
    guide = (
        "Maps the risk of reaching a limit by kriging whether each sample reaches it.",
        "Choose it when a protocol asks for it, or to compare with an earlier study. It ignores how far a sample is "
        "from the limit, so the automatic map usually gives a sharper risk.",
    )


METHOD_ALGORITHMS = tuple(MethodAlgorithm.__subclasses__())
