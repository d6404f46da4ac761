import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.fitting.sample_variogram import SampleVariogram
from isopleth.core.fitting.shapiro_botha import fit_shapiro_botha
from isopleth.core.geometry.places import Places

LAGS = np.linspace(0.1, 1, 40) ** 2


def fitted(semivariances, lags=LAGS):
    return fit_shapiro_botha(SampleVariogram(lags, np.asarray(semivariances), np.full(len(lags), 100)))


@pytest.mark.parametrize(
    "truth",
    [
        0.2 + 0.8 * (1 - np.exp(-LAGS / 0.15)),
        0.1 + 0.9 * (1 - np.exp(-((LAGS / 0.25) ** 2))),
        0.05 + 0.4 * (1 - np.exp(-LAGS / 0.03)) + 0.55 * (1 - np.exp(-((LAGS / 0.4) ** 2))),
        np.ones(len(LAGS)),
    ],
    ids=["exponential", "gaussian", "nested", "pure nugget"],
)
def test_it_follows_a_valid_variogram_of_any_shape(truth):
    assert fitted(7 * truth).semivariance(LAGS, 37) == pytest.approx(7 * truth, rel=0.02)


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=40), st.floats(1e-3, 10), st.integers(0, 99))
def test_any_pilot_gives_a_positive_definite_matrix(semivariances, width, seed):
    covariance = fitted(semivariances, LAGS[: len(semivariances)])
    xy = width * np.random.default_rng(seed).random((60, 2))
    assert (
        np.linalg.eigvalsh(covariance.between(Places(xy), np.zeros(60, int), Places(xy)))[0] > 0.004 * covariance.sill
    )
