"""The predict job: prediction, variance, risk and quantiles at given sites."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..data.layers import PointLayer
from ..data.samples import Sites
from ..data.slices import FLAT, Slices
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.journal import counted, listed, note, warn
from ..runtime.options import option
from ..runtime.progress import checkpoint, stage
from .gis import Gis
from .inputs.axes import (
    AS_IN_THE_MODEL,
    USUAL_SLICES,
    AxisOptions,
    SliceOptions,
    at_own_levels,
    check_site_fields,
    chosen_slices,
)
from .inputs.barriers import why_unusable
from .inputs.covariates import SiteCovariates
from .inputs.model_source import ModelSource
from .inputs.samples import note_unplaced
from .outputs.columns import Evaluator, RequestedOutputs
from .workers import Workers, threads

_BATCH = 65_536


@dataclass(frozen=True)
class SiteSliceOptions(SliceOptions):
    depths: tuple[float, ...] = option(
        "numbers",
        "Depths to predict at",
        "For a model with depth: every site is predicted at these. By default, each at the depth in its own field.",
        (),
        singular="at_depth",
        least=0,
    )
    dates: tuple[str, ...] = option(
        "texts",
        "Dates to predict for",
        "For a model with time: every site is predicted for these, such as 2024-01-31. By default, each for its own.",
        (),
        singular="at_date",
    )


class RowSites:
    """The sites of a layer that can be predicted at, and the way back from them to its rows.

    With `slices`, every site stands on each of them, whatever its own depth or date.
    """

    def __init__(
        self,
        origin: ModelSource,
        at: PointLayer,
        gis: Gis,
        levels: AxisOptions = AS_IN_THE_MODEL,
        slices: Slices = FLAT,
    ) -> None:
        if not len(at.xy):
            raise InputError(f'"{at.table.name}" holds no site with coordinates. Check its filter or selection.')
        note_unplaced(at, "no prediction there")
        covariates = SiteCovariates(origin.samples, origin.covariate_names, origin.rasters, origin.frame, gis)
        self._sites, usable = covariates.sites(origin.frame.place(at, gis), at)
        if not usable.any():
            raise InputError(
                f'No site of "{at.table.name}" can be predicted at, because {why_unusable(origin.samples)}. '
                "Check its CRS, and that the other inputs cover it."
            )
        if not usable.all():
            warn(f"No prediction at {counted((~usable).sum(), 'site')} where {why_unusable(origin.samples)}.")
        self._slices = slices
        if slices.axis is None:
            self._sites, usable = at_own_levels(origin.samples, at, self._sites, usable, levels)
        else:
            check_site_fields(origin.samples, levels)
            note(
                f"Every site is predicted at {listed(slices.titles)}, in place of any {slices.axis.level_word} that "
                f'"{at.table.name}" gives it.'
            )
        if slices.part(0).placed(self._sites).places.far_from(origin.samples.places):
            warn(
                f'The sites of "{at.table.name}" are far from every sample, so the prediction there is little but '
                "their mean. Check that the sites are in the right CRS."
            )
        self._feature, self._rows = at.feature[usable], len(at.table)

    def __len__(self) -> int:
        return len(self._sites)

    def batches(self) -> Iterator[tuple[Array, Sites]]:
        """Yield sites with their positions, which run by slice first and then by site."""
        for number, one in self._slices.batches(1):
            for index in np.array_split(np.arange(len(self)), 1 + len(self) // _BATCH):
                yield number * len(self) + index, one.placed(self._sites.take(index))

    def by_row(self, values: Array) -> Array:
        """NaN for a row with no site, and the mean over a multipoint."""
        with np.errstate(invalid="ignore"):
            return np.bincount(self._feature, values, self._rows) / np.bincount(self._feature, minlength=self._rows)


def run_predict(
    origin: ModelSource,
    at: PointLayer,
    requested: RequestedOutputs,
    gis: Gis,
    workers: Optional[Workers] = None,
    levels: AxisOptions = AS_IN_THE_MODEL,
    slicing: SliceOptions = USUAL_SLICES,
) -> dict[str, Array]:
    """New columns for the rows of `at`; NaN for a row with no site, and the mean over a multipoint.

    `levels` names the sites' fields of depths or dates, where those differ from the samples'. Depths or dates in
    `slicing` take their place; with several, the columns are named as a map's bands are.
    """
    slices = chosen_slices(slicing, origin.samples) if slicing.depths or slicing.dates else FLAT
    sites = RowSites(origin, at, gis, levels, slices)
    thresholds = origin.thresholds(requested.thresholds)
    with stage(0, 0.7):
        evaluator = Evaluator(
            origin.fitted(thresholds).fit.model, thresholds, tuple(dict.fromkeys(requested.quantiles))
        )
        evaluator.warm_up()
    answers = np.empty((len(evaluator.columns), len(slices) * len(sites)))
    with stage(0.7, 1), threads(requested.workers, workers) as team:
        for index, answer in team.map(Evaluator.evaluate, evaluator, sites.batches()):
            answers[:, index] = answer
            checkpoint(index[-1] / answers.shape[1])
    evaluator.warn_of_overshoot(answers[evaluator.columns.index("prediction")].max())
    names = slices.bands(evaluator.columns) if len(slices) > 1 else evaluator.columns
    return beside(at.table.columns, dict(zip(names, map(sites.by_row, answers.reshape(len(names), -1)))))


def beside(existing: Iterable[str], columns: Mapping[str, Array]) -> dict[str, Array]:
    """New columns, renamed where they would replace one of the user's."""
    taken, result = {name.casefold() for name in existing}, {}
    for name, values in columns.items():
        free = next(each for each in (name, *(f"{name}_{n}" for n in range(2, len(taken) + 3))) if each not in taken)
        if free != name:
            note(f'The input already has a field "{name}", so the new one is named "{free}".')
        result[free] = values
    return result
