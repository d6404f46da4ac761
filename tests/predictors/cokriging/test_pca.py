from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.benchmarks.cokriging import surveys
from isopleth.core.data.samples import Samples
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.cokriging.classical import Cokriging
from isopleth.core.predictors.cokriging.pca import PcaCokriging, PrincipalComponents
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.runtime.errors import InputError
from isopleth.core.runtime.journal import recording
from isopleth.core.validation.holdout import FoldOptions, cross_validate
from isopleth.core.validation.scores import score

CASES, TRUTH = surveys(40, seed=2)
(RELATED,) = CASES["related, at more sites"].secondaries
COLUMNS = RELATED.values * np.exp(np.random.default_rng(0).normal(0, 0.3, (3, len(RELATED))))
SAMPLES = replace(
    CASES["pure noise"], secondaries=tuple(Samples.of(RELATED.places, each, name) for name, each in zip("BCD", COLUMNS))
)
QUICK = {"transform": "log", "family": "exponential", "structures": 1, "ratio": 1}


def first_component(columns):
    """Equations 3 and 4, by a singular value decomposition: loadings, scores, and the share of the variance."""
    table = (columns.T - columns.mean(axis=1)) / columns.std(axis=1, ddof=1)
    _, singular, directions = np.linalg.svd(table, full_matrices=False)
    loadings = directions[0] * np.sign(directions[0, 0])
    return loadings, table @ loadings, singular[0] ** 2 / (singular**2).sum()


def mean_of(model):
    return model.predict(TRUTH.sites).mean


@pytest.mark.parametrize("interactions", [True, False])
def test_it_is_cokriging_with_the_first_component_of_the_papers_terms(interactions):
    b, c, d = COLUMNS
    loadings, scores, share = first_component(np.array([b, c, d, b * c, b * d, c * d][: 6 if interactions else 3]))
    options = {**QUICK, "secondary_transform": "none", "screening": False}
    model = PcaCokriging(**options, interactions=interactions).fit(SAMPLES)
    expected = Cokriging(**options).fit(replace(SAMPLES, secondaries=(Samples.of(RELATED.places, scores),)))
    np.testing.assert_allclose(mean_of(model), mean_of(expected), rtol=1e-3)
    shown = {each.title: each for each in model.exhibits()}
    terms, weights = zip(*shown["Loadings"].rows)
    assert terms == ("B", "C", "D", "B × C", "B × D", "C × D")[: len(loadings)]
    np.testing.assert_allclose(weights, loadings)
    assert shown["Explained variance"].rows[0][1] == pytest.approx(100 * share)
    assert [row[1] for row in shown["What the secondaries add"].rows[1:]] == ["the whole site", "the target only"]


@given(st.integers(0, 1000), st.integers(2, 6), st.integers(1, 8))
def test_components_are_uncorrelated_and_hold_their_share_of_the_variance(seed, terms, count):
    random = np.random.default_rng(seed)
    columns = random.normal(size=(terms, terms)) @ random.normal(size=(terms, 30))
    found, scores = PrincipalComponents.of("PCA", {str(i): each for i, each in enumerate(columns)}, count)
    expected = np.diag(terms * found.shares[: min(count, terms)])
    np.testing.assert_allclose(np.atleast_2d(np.cov(scores.T)), expected, atol=1e-9)
    assert (np.diff(found.shares) <= 0).all()


def test_the_defaults_beat_kriging_in_any_units():
    model = PcaCokriging(**QUICK).fit(SAMPLES)
    kriged = Kriging(**QUICK).fit(replace(SAMPLES, secondaries=()))
    assert score(model.predict(TRUTH.sites), TRUTH).crps < 0.95 * score(kriged.predict(TRUTH.sites), TRUTH).crps
    scaled = (replace(each, values=each.values * unit) for each, unit in zip(SAMPLES.secondaries, (1e-6, 1, 1e6)))
    other = PcaCokriging(**QUICK).fit(replace(SAMPLES, secondaries=tuple(scaled)))
    np.testing.assert_allclose(mean_of(other), mean_of(model), rtol=1e-3)


def test_gaps_and_non_detects_in_a_secondary_are_filled_and_counted():
    b, c, d = SAMPLES.secondaries
    limit = np.sort(c.values)[30]
    c = replace(c, values=np.maximum(c.values, limit), censoring=-1 * (c.values < limit))
    with recording() as log:
        model = PcaCokriging(**QUICK).fit(replace(SAMPLES, secondaries=(b.take(np.arange(20, len(b))), c, d)))
    said = " ".join(each.text for each in log)
    assert '"B" is kriged at 20 sites' in said and '30 values of "C"' in said
    assert np.corrcoef(mean_of(model), mean_of(PcaCokriging(**QUICK).fit(SAMPLES)))[0, 1] > 0.98


@pytest.mark.parametrize(
    ("mixing", "equation"),
    [
        ("exp", lambda z, x: np.exp(0.6 * z + np.exp(1 - 0.6**2) * x)),
        ("sqrt", lambda z, x: np.sqrt(0.6 * z + np.sqrt(1 - 0.6**2) * x)),
    ],
)
def test_the_papers_transforms_are_its_equations_9_and_10(mixing, equation):
    z, *columns = ((each - each.min()) / np.ptp(each) for each in (SAMPLES.values, *COLUMNS[:, :40]))
    model = PcaCokriging(**QUICK, mixing=mixing, interactions=False).fit(SAMPLES)
    expected = first_component(np.array([equation(z, x) for x in columns]))[0]
    np.testing.assert_allclose(model.reduction.loadings[:, 0], expected)


def test_mixing_the_target_in_leaks_and_validation_does_not_fall_for_it():
    random = np.random.default_rng(4)
    xy, values = random.random((40, 2)), random.random((4, 40))
    noise = replace(
        Samples.of(Places(xy), values[0]), secondaries=tuple(Samples.of(Places(xy), each) for each in values[1:])
    )
    predictor = PcaCokriging(transform="none", family="exponential", ratio=1, mixing="sqrt", screening=False)
    with recording() as log:
        model = predictor.fit(noise)
    assert model.press.target_hidden < 0.6 * model.press.site_hidden
    assert any(each.warning and "leak" in each.text for each in log) and "leaks" in model.exhibits()[-1].rows[2][1]
    held_out = cross_validate(predictor, noise, FoldOptions(folds=4, leave_out="target"))
    assert "all that was measured" in held_out.design and score(held_out.forecast, noise).r2 < 0.1


def test_too_many_products_are_refused_with_the_remedy():
    many = tuple(Samples.of(SAMPLES.places, each) for each in np.random.default_rng(0).random((51, 40)))
    with pytest.raises(InputError, match=r"1,326 terms.*switch the interactions off"):
        PcaCokriging().fit(replace(SAMPLES, secondaries=many))
