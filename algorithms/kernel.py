"""isopleth:kernel"""

from ..core.predictors.kernel import Kernel
from .parts.maps import MethodAlgorithm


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
