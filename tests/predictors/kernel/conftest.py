from dataclasses import replace

import numpy as np
import pytest

from isopleth.core.data.samples import Samples, Variable
from isopleth.core.geometry.places import Places


class Landscape:
    """A known smooth truth on the unit square, and noisy surveys of it."""

    @staticmethod
    def truth(xy):
        return np.sin(7 * xy[:, 0]) * np.cos(6 * xy[:, 1])

    def survey(self, count=60, slopes=(), shared=20, own=60, noise=0.2, seed=0):
        """A secondary for each slope, at `shared` of the target's sites and `own` others."""
        random = np.random.default_rng(seed)
        xy, secondaries = random.random((count, 2)), []
        values = self.truth(xy) + random.normal(0, noise, count)
        for number, slope in enumerate(slopes):
            sites = np.vstack([xy[:shared], random.random((own, 2))])
            measured = 50 + slope * self.truth(sites) + random.normal(0, noise * (abs(slope) or 1), len(sites))
            secondaries.append(Variable(f"secondary {number}", Places(sites), measured, np.zeros(len(sites), int)))
        return replace(Samples.of(Places(xy), values), secondaries=tuple(secondaries))


@pytest.fixture(scope="session")
def landscape():
    return Landscape()
