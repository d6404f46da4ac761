"""Every algorithm. Importing this needs NumPy and SciPy."""

from ..algorithms.apply_model import ApplyModelAlgorithm
from ..algorithms.automatic import AutomaticAlgorithm
from ..algorithms.distance_kriging import DistanceKrigingAlgorithm
from ..algorithms.import_samples import ImportSamplesAlgorithm
from ..algorithms.kernel import KernelAlgorithm
from ..algorithms.kriging import KrigingAlgorithm
from ..algorithms.plan_sampling import PlanSamplingAlgorithm
from ..algorithms.predict_at_points import PredictAtPointsAlgorithm
from ..algorithms.simulate import SimulateAlgorithm
from ..algorithms.zone_statistics import ZoneStatisticsAlgorithm

ALGORITHMS = (
    AutomaticAlgorithm,
    ApplyModelAlgorithm,
    PredictAtPointsAlgorithm,
    SimulateAlgorithm,
    ZoneStatisticsAlgorithm,
    PlanSamplingAlgorithm,
    ImportSamplesAlgorithm,
    KrigingAlgorithm,
    DistanceKrigingAlgorithm,
    KernelAlgorithm,
)
