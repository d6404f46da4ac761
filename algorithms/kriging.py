"""isopleth:kriging"""

from ..core.predictors.kriging import Kriging
from .parts.maps import MethodAlgorithm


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
