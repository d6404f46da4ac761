"""Plausible values for non-detects, for the methods that cannot take them as censored."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..data.samples import Samples, Variable
from ..geometry.partition import spatial_order
from ..runtime.journal import counted, note
from ..solvers.censoring import Censoring
from .base import check_variation
from .kriging.predictor import quick_model
from .transforms import usual_transforms
from .trend import LinearTrend

V = TypeVar("V", bound=Variable)
_LEAST_SHARE_OF_LIMIT = 0.01


def imputed(variable: V, seed: int = 0) -> V:
    """Each censored value is drawn from its kriging distribution, given its neighbours and its limit."""
    rows = np.flatnonzero(~variable.detected)
    if not len(rows):
        return variable
    samples = replace(Samples.of(variable.places, variable.values, variable.name), censoring=variable.censoring)
    check_variation(samples)
    models = [quick_model(samples, transform, LinearTrend()) for transform in usual_transforms(samples)]
    model = min(models, key=lambda each: each.left_out_crps().mean())
    censoring = Censoring(rows, model.transform.forward(variable.values[rows]), variable.censoring[rows])
    uniforms = np.empty(len(rows))
    uniforms[spatial_order(variable.places.take(rows))] = 1 - np.random.default_rng(seed).random(len(rows))
    values = variable.values.copy()
    values[rows] = model.transform.inverse(censoring.drawn(model.solver.leave_one_out(rows), uniforms))
    if variable.values.min() > 0:
        # A draw of 0 would have no logarithm.
        values[rows] = np.maximum(values[rows], _LEAST_SHARE_OF_LIMIT * variable.values[rows])
    note(
        f'This method cannot take censored values, so {counted(len(rows), "value")} of "{variable.name}" beyond '
        "a limit were imputed from a censored kriging model. The map leaves out most of the uncertainty of that."
    )
    return replace(variable, values=values, censoring=np.zeros(len(variable), int))
