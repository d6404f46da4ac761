"""isopleth:functionalcokriging"""

from ..core.predictors.functional_cokriging import FunctionalCokriging
from .parts.maps import MethodAlgorithm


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
