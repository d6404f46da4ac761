"""The predict job: prediction, variance, risk and quantiles at given sites."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Optional

import numpy as np

from ..data.layers import PointLayer
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, note, warn
from ..runtime.progress import checkpoint, stage
from .covariates import SiteCovariates
from .gis import Gis
from .origin import Origin
from .results import Asking, Question
from .sources import note_unplaced
from .workers import Workers, threads

_BATCH = 65_536


def run_predict(
    origin: Origin, at: PointLayer, asking: Asking, gis: Gis, workers: Optional[Workers] = None
) -> dict[str, Array]:
    """New columns for the rows of `at`; NaN for a row with no site, and the mean over a multipoint."""
    if not len(at.xy):
        raise InputError(f'"{at.table.name}" holds no site with coordinates. Check its filter or selection.')
    note_unplaced(at, "no prediction there")
    covariates = SiteCovariates(origin.samples, origin.covariate_names, origin.rasters, origin.frame, gis)
    sites, usable = covariates.sites(origin.frame.place(at, gis), at)
    if not usable.all():
        warn(f"No prediction at {counted((~usable).sum(), 'site')} where a covariate has no value.")
    thresholds = origin.thresholds(asking.thresholds)
    with stage(0, 0.7):
        question = Question(origin.fitted(thresholds).fit.model, thresholds, tuple(dict.fromkeys(asking.quantiles)))
        question.warm_up()
    answers = np.empty((len(question.columns), len(sites)))
    batches = np.array_split(np.arange(len(sites)), 1 + len(sites) // _BATCH)
    with stage(0.7, 1), nullcontext(workers) if workers else threads(asking.workers) as team:
        for rows, answer in team.map(Question.answer, question, ((rows, sites.take(rows)) for rows in batches)):
            answers[:, rows] = answer
            checkpoint(rows.max(initial=0) / max(len(sites), 1))
    feature, count = at.feature[usable], len(at.table)
    with np.errstate(invalid="ignore"):
        means = [np.bincount(feature, each, count) / np.bincount(feature, minlength=count) for each in answers]
    return beside(at.table.columns, dict(zip(question.columns, means)))


def beside(existing: Iterable[str], columns: Mapping[str, Array]) -> dict[str, Array]:
    """New columns, renamed where they would replace one of the user's."""
    taken, result = {name.casefold() for name in existing}, {}
    for name, values in columns.items():
        free = next(each for each in (name, *(f"{name}_{n}" for n in range(2, len(taken) + 3))) if each not in taken)
        if free != name:
            note(f'The input already has a field "{name}", so the new one is named "{free}".')
        result[free] = values
    return result
