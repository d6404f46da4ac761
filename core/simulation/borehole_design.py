"""A sampling plan in which each choice brings several samples at once, as a borehole does."""

from __future__ import annotations

import numpy as np

from ..data.samples import Sites
from ..runtime.arrays import Floats, Indices
from ..runtime.progress import checkpoint
from .realisations import Simulator
from .sampling_design import AreaLosses, SamplingDesign

_CHUNK = 32


class BoreholeDesign(SamplingDesign):
    """The rows of `candidates` reshape to (levels, m), and a choice is one of the m.

    With S the (levels, levels) covariance of a candidate's new samples, and c that of them with a site's error, they
    explain c′S⁻¹c of the site's variance.
    """

    def __init__(self, simulator: Simulator, stakes: AreaLosses, candidates: Sites, levels: int) -> None:
        super().__init__(simulator, stakes, candidates)
        boreholes = len(candidates) // levels
        self._samples = np.arange(len(candidates)).reshape(levels, boreholes).T
        # The first row of each borehole stands for it, so no other is ever free to be chosen.
        self._nearest[boreholes:] = -1

    def _gains(self, rows: Indices) -> Floats:
        after, diagonal = [], np.arange(self._samples.shape[1])
        for start in range(0, len(rows), _CHUNK):
            checkpoint()
            own = self._samples[rows[start : start + _CHUNK]]
            among = self._covariance[own[:, :, None], self._count + own[:, None, :]]
            among[:, diagonal, diagonal] = self._unexplained[own] * (1 + 1e-6)
            cross = self._covariance[own, : self._count]
            share = (cross * (np.linalg.inv(among) @ cross)).sum(axis=1) / self._variance
            after.append(self._loss(self._explained + np.maximum(share, 0)))
        return np.asarray(np.maximum(self._loss(self._explained) - np.concatenate(after), 0))

    def _take(self, row: int) -> None:
        for sample in self._samples[row]:
            super()._take(int(sample))
