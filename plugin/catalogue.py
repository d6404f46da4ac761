"""Every algorithm. Importing this needs NumPy and SciPy."""

from ..algorithms.apply_model import ApplyModelAlgorithm
from ..algorithms.compare import CompareAlgorithm
from ..algorithms.depth_map import DepthMapAlgorithm
from ..algorithms.figure import FigureAlgorithm
from ..algorithms.import_samples import ImportSamplesAlgorithm
from ..algorithms.methods import METHOD_ALGORITHMS
from ..algorithms.plan_sampling import PlanSamplingAlgorithm
from ..algorithms.predict_at_points import PredictAtPointsAlgorithm
from ..algorithms.simulate import SimulateAlgorithm
from ..algorithms.time_map import TimeMapAlgorithm
from ..algorithms.trends import TrendsAlgorithm
from ..algorithms.variogram import VariogramAlgorithm
from ..algorithms.zone_statistics import ZoneStatisticsAlgorithm

ALGORITHMS = (
    *METHOD_ALGORITHMS,
    DepthMapAlgorithm,
    TimeMapAlgorithm,
    ApplyModelAlgorithm,
    PredictAtPointsAlgorithm,
    FigureAlgorithm,
    SimulateAlgorithm,
    ZoneStatisticsAlgorithm,
    PlanSamplingAlgorithm,
    ImportSamplesAlgorithm,
    TrendsAlgorithm,
    VariogramAlgorithm,
    CompareAlgorithm,
)
