"""isopleth:indicatorkriging"""

from ..core.predictors.indicator_kriging import IndicatorKriging
from .parts.maps import MethodAlgorithm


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
