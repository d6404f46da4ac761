"""isopleth:cokriging"""

from ..core.predictors.cokriging import Cokriging
from .parts.maps import MethodAlgorithm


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
