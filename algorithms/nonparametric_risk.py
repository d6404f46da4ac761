"""isopleth:nonparametricrisk"""

from ..core.predictors.nonparametric_risk import NonparametricRisk
from .parts.maps import MethodAlgorithm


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
