"""isopleth:distancekriging"""

from ..core.predictors.distance_kriging import DistanceKriging
from .parts.maps import MethodAlgorithm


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
