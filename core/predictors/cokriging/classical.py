"""Ordinary and universal cokriging, with secondaries at any sites."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Optional

import numpy as np

from ...covariance.model import Covariance, Structure
from ...data.samples import Samples
from ...fitting.parameters import VariogramShape
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.options import option
from ..base import Input, Predictor
from ..transforms import named_transform, safe_transform
from ..trend import LinearTrend, Trend
from .joint_model import JointData, JointFitting, JointModel
from .model import CokrigingModel
from .options import CokrigingOptions, finished
from .secondaries import matching_transform, pilot_of, related_secondaries, usable_secondaries

WACKERNAGEL = "Wackernagel, H. (2003). Multivariate Geostatistics, 3rd edition. Springer."
_QUICK_SECONDARIES = 3
_QUICK_SAMPLES = 800


def quick_cokriging(samples: Samples, exponent: float, trend: Trend) -> JointModel:
    """A restrained fit of a nugget and one exponential, with the three most promising secondaries: for blends.

    It never falls back to kriging, and refuses samples that have no usable secondary.
    """
    usable = usable_secondaries(samples)
    if not usable:
        raise InputError(f'No secondary of "{samples.name}" can be used. Choose others, or the method kriging.')
    secondaries = related_secondaries(samples, usable, trend, _QUICK_SECONDARIES)
    chosen = replace(samples, secondaries=tuple(secondaries))
    transform = safe_transform(exponent, samples)
    scales = [matching_transform(each, samples, transform) for each in secondaries]
    stack = JointData.of(chosen, [transform, *scales], trend)
    pilot = JointFitting(VariogramShape()).model(replace(stack, samples=pilot_of(chosen, _QUICK_SAMPLES)))
    return replace(stack.completed(pilot, None), samples=samples)


@dataclass(frozen=True)
class Cokriging(CokrigingOptions, Predictor):
    method: ClassVar[str] = "cokriging"
    title: ClassVar[str] = "Cokriging"
    uses: ClassVar[tuple[Input, ...]] = ("covariates", "secondaries", "barriers")
    needs: ClassVar[tuple[Input, ...]] = ("secondaries",)
    references: ClassVar[tuple[str, ...]] = (
        WACKERNAGEL,
        "Goulard, M. and Voltz, M. (1992). Linear coregionalization model: tools for estimation and choice of "
        "cross-variogram matrix. Mathematical Geology 24, 269–286.",
    )

    sill_matrices: Optional[str] = option(
        "text",
        "Sill matrices",
        "A whole model to use as it is, with the given range: the nuggets, a semicolon, then the partial sills. "
        "Write each matrix's lower triangle by rows, the target first, as in 0.1 0.2 0.9; 0.5 1.1 4.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sill_matrices is None:
            return
        if self.range is None or self.structures > 1 or self.nugget is not None or self.partial_sill is not None:
            raise InputError(
                "Sill matrices describe a nugget and one structure. Give its range, and leave the nugget, the "
                "partial sill and the number of structures empty."
            )
        if "auto" in (self.transform, self.secondary_transform):
            raise InputError("Sill matrices hold on one scale only. Name the transforms, or leave them empty for none.")

    @property
    def transform_name(self) -> str:
        return (self.transform or "none") if self.sill_matrices else super().transform_name

    @property
    def secondary_transform_name(self) -> str:
        return (self.secondary_transform or "none") if self.sill_matrices else super().secondary_transform_name

    def _fit(self, samples: Samples) -> CokrigingModel:
        secondaries = usable_secondaries(samples)
        if not self.sill_matrices:
            return self.cokrige(samples, secondaries)
        if len(secondaries) < len(samples.secondaries):
            raise InputError("The sill matrices include a secondary that cannot be used. Remove it from both.")
        self.announce(samples)
        stack = self.stack(
            samples, named_transform(self.transform_name, samples), LinearTrend.of(samples.sites, self.trend)
        )
        factors = np.array([1.0, *(each.factor for each in stack.scalings)])
        nugget, sill = _matrices(self.sill_matrices, len(factors), self.measurement_error) * np.outer(factors, factors)
        shape = self.shapes(samples.places.dimensions)[0]
        structure = Structure(shape.family, self.range or 0, shape.smoothness or 0.5, self.angle or 0, self.ratio or 1)
        joint = stack.fitted(lambda _: Covariance(nugget, (structure,), sill[None]), self.neighbours, rounds=0)
        return finished(joint, samples, joint)


def _matrices(text: str, count: int, measurement_error: float) -> Array:
    """(2, count, count): the nugget less the target's measurement error, and the partial sills."""
    rows, columns = np.tril_indices(count)
    try:
        triangles = np.array([part.replace(",", " ").split() for part in text.split(";")], float)
    except ValueError:
        triangles = np.zeros(0)
    if triangles.shape != (2, len(rows)) or not np.isfinite(triangles).all():
        raise InputError(
            f'The sill matrices are "{text}"; {count} variables need {len(rows)} nuggets, a semicolon and '
            f"{len(rows)} partial sills. Write each lower triangle by rows, with decimal points."
        )
    matrices = np.zeros((2, count, count))
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    matrices[0, 0, 0] -= measurement_error
    variances = np.diag(matrices.sum(axis=0))
    if variances.min() <= 0 or np.linalg.eigvalsh(matrices / np.sqrt(np.outer(variances, variances))).min() < -1e-9:
        raise InputError(
            f'The sill matrices "{text}" are not valid covariances: each must be positive semi-definite, and every '
            "variable must vary. Make the cross terms smaller, or leave the matrices empty to fit them."
        )
    return matrices
