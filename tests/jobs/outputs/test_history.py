from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from scipy.spatial.distance import cdist

from isopleth.benchmarks.origins import saved_fit
from isopleth.core.data.layers import PolygonLayer
from isopleth.core.data.samples import Samples
from isopleth.core.geometry.axis import TIME, Axis
from isopleth.core.geometry.places import Places
from isopleth.core.jobs.inputs.axes import SliceOptions
from isopleth.core.jobs.outputs.history import AquiferOptions
from isopleth.core.jobs.zoning import ZoneOptions, run_zones
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.simulation.history import ROUND_BIAS
from isopleth.core.standalone.gis import StandaloneGis

GENERATOR = np.random.default_rng(0)
XY, DAYS = np.tile(100 * GENERATOR.random((6, 2)), (3, 1)), np.repeat([0.0, 100, 200], 6)
VALUES = 2 + XY[:, 0] / 50 - DAYS / 400 + 0.1 * GENERATOR.standard_normal(18)
SAMPLES = replace(Samples.of(Axis(TIME, "days").at(Places(XY), DAYS), VALUES), unit="mg/L")
AQUIFER = AquiferOptions(4, 0.25)


def covariance(xy, days, other_xy, other_days):
    return np.exp(-cdist(xy, other_xy) / 40 - np.abs(np.subtract.outer(days, other_days)) / 2000)


def test_two_dates_are_simulated_together_as_block_kriging_of_their_difference_says(tmp_path):
    kriging = Kriging(family="exponential", nugget=0.001, partial_sill=1, range=40, time_range=2000, transform="none")
    square = np.array([[0.0, 0], [100, 0], [100, 100], [0, 100]])
    found = run_zones(
        saved_fit(kriging, SAMPLES, tmp_path),
        PolygonLayer("zones", ((), (square,)), None),
        ZoneOptions(thresholds=(3, 99), count=750),
        StandaloneGis(),
        slicing=SliceOptions(dates=("1970-07-20", "1970-01-01")),
        aquifer=AQUIFER,
    )
    assert found["date"].tolist() == ["1970-01-01", "1970-07-20"] * 2
    assert np.isnan([found[name][:2] for name in ("mean", "mass_kg", "centre_x", "mean_fell")]).all()
    found = {name: each[2:] for name, each in found.items()}

    cells = np.mgrid[2.5:100:5, 2.5:100:5].reshape(2, -1).T
    xy, days, blocks = np.tile(cells, (2, 1)), np.repeat([0, 200], 400), np.kron(np.eye(2), np.full((400, 1), 1 / 400))
    among = np.block([[covariance(XY, DAYS, XY, DAYS) + 0.001 * np.eye(18), np.ones((18, 1))], [np.ones(18), 0]])
    sides = np.vstack([covariance(XY, DAYS, xy, days), np.ones(800)])
    weights = np.linalg.solve(among, sides)
    surface, errors = VALUES @ weights[:18], blocks.T @ (covariance(xy, days, xy, days) - weights.T @ sides) @ blocks
    means, bias = surface @ blocks, ((ROUND_BIAS * surface @ blocks) ** 2).sum()
    assert found["mean"] == pytest.approx(means, abs=0.005)
    together, apart = (
        special.ndtr((means[0] - means[1]) / np.sqrt(np.trace(errors) - shared + bias))
        for shared in (2 * errors[0, 1], 0)
    )
    assert found["mean_fell"][1] == pytest.approx(together, abs=0.01)
    assert together - apart > 0.04
    assert found["hectares_3_fell"][1] == pytest.approx(together, abs=0.03)
    assert found["hectares_99_fell"][1] == pytest.approx(0.5)
    # A hectare, 4 m deep and a quarter water, holds ten million litres.
    for ending in ("", "_q05", "_q95"):
        assert found[f"mass_kg{ending}"] == pytest.approx(10 * found[f"mean{ending}"])
    assert found["centre_x"] == pytest.approx((surface * xy[:, 0]) @ blocks / means, abs=0.1)
    assert (found["centre_x_q05"] < found["centre_x"]).all()


@pytest.mark.parametrize(
    ("unit", "column", "total"),
    [
        ("µg/L", "mass_kg", 0.01),
        ("mg/L as N", "mass_kg", 10),
        ("ppb", "mass_kg", 0.01),
        ("ug/m3", "mass_kg", 1e-5),
        ("pCi/L", "activity_bq", 370_000),
        ("mmol/L", "amount_mol", 10_000),
    ],
)
def test_the_total_in_ten_million_litres_follows_the_unit(unit, column, total):
    dissolved = AQUIFER.dissolved(replace(SAMPLES, unit=unit))
    assert (dissolved.column, dissolved.per_hectare) == (column, pytest.approx(total))


@pytest.mark.parametrize(("unit", "words"), [("", "has no unit"), ("mg/kg", "is in mg/kg")])
def test_a_mass_needs_a_concentration_in_water(unit, words):
    with pytest.raises(InputError, match=words):
        AQUIFER.dissolved(replace(SAMPLES, unit=unit))
