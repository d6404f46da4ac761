"""Every algorithm. Importing this needs NumPy and SciPy."""

from ..algorithms.apply_model import ApplyModelAlgorithm
from ..algorithms.automatic import AutomaticAlgorithm
from ..algorithms.cokriging import CokrigingAlgorithm
from ..algorithms.compare import CompareAlgorithm
from ..algorithms.distance_kriging import DistanceKrigingAlgorithm
from ..algorithms.figure import FigureAlgorithm
from ..algorithms.functional_cokriging import FunctionalCokrigingAlgorithm
from ..algorithms.import_samples import ImportSamplesAlgorithm
from ..algorithms.indicator_kriging import IndicatorKrigingAlgorithm
from ..algorithms.kernel import KernelAlgorithm
from ..algorithms.kriging import KrigingAlgorithm
from ..algorithms.nonparametric_risk import NonparametricRiskAlgorithm
from ..algorithms.pca_cokriging import PcaCokrigingAlgorithm
from ..algorithms.plan_sampling import PlanSamplingAlgorithm
from ..algorithms.predict_at_points import PredictAtPointsAlgorithm
from ..algorithms.simulate import SimulateAlgorithm
from ..algorithms.variogram import VariogramAlgorithm
from ..algorithms.zone_statistics import ZoneStatisticsAlgorithm

ALGORITHMS = (
    AutomaticAlgorithm,
    ApplyModelAlgorithm,
    PredictAtPointsAlgorithm,
    FigureAlgorithm,
    SimulateAlgorithm,
    ZoneStatisticsAlgorithm,
    PlanSamplingAlgorithm,
    ImportSamplesAlgorithm,
    VariogramAlgorithm,
    CompareAlgorithm,
    KrigingAlgorithm,
    CokrigingAlgorithm,
    PcaCokrigingAlgorithm,
    FunctionalCokrigingAlgorithm,
    DistanceKrigingAlgorithm,
    KernelAlgorithm,
    NonparametricRiskAlgorithm,
    IndicatorKrigingAlgorithm,
)
