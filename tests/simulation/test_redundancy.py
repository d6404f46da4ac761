import numpy as np
import pytest

from isopleth.core.data.samples import Samples, Sites
from isopleth.core.geometry.axis import TIME, Axis
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.simulation.realisations import Simulator
from isopleth.core.simulation.redundancy import spare_sites


def test_the_ranking_is_that_of_kriging_again_without_each_site_and_keeps_one_of_two_twins():
    generator, axis = np.random.default_rng(0), Axis(TIME, "days")
    xy = np.vstack([[(50, 50), (51, 50)], 100 * generator.random((7, 2))])
    well, day = np.divmod(np.arange(45), 5)
    values = np.sin(xy[well, 0] / 20) + 0.1 * generator.standard_normal(45)
    samples = Samples.of(axis.at(Places(xy[well]), 100.0 * day), values)
    kriging = Kriging(family="exponential", nugget=0.05, partial_sill=1, range=40, time_range=500, transform="none")
    where, areas = Sites(axis.at(Places(100 * generator.random((200, 2))), 400.0)), generator.random(200)

    def risk(gone):
        return kriging.fit(samples.take(~np.isin(well, gone))).predict(where).exceedance(0.3)

    found, gone = spare_sites(Simulator(kriging.fit(samples)), where, areas, [0.3], Places(xy), 3), []
    for row, change, total in zip(*found):
        changes = {each: np.abs(risk([*gone, each]) - risk(gone)) @ areas for each in set(range(9)) - set(gone)}
        gone.append(min(changes, key=changes.get))
        assert (row, change) == (gone[-1], pytest.approx(changes[row], rel=1e-5))
        assert total == pytest.approx(np.abs(risk(gone) - risk([])) @ areas, rel=1e-5)
    assert gone[0] in (0, 1)
    assert gone[1] not in (0, 1)
