"""isopleth:pcacokriging"""

from ..core.predictors.pca_cokriging import PcaCokriging
from .parts.maps import MethodAlgorithm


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
