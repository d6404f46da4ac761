"""isopleth:automatic"""

from ..core.predictors.automatic.predictor import Automatic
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
