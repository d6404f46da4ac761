"""What the reports say."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from isopleth.core.data.exhibits import Chart, Figure, Listing, Series, Surface
from isopleth.core.data.samples import Samples
from isopleth.core.geometry.grid import Extent
from isopleth.core.geometry.places import Places
from isopleth.core.predictors.distribution import LocationScale
from isopleth.core.predictors.idw import Idw, IdwModel
from isopleth.core.predictors.kriging.outliers import hot_spots
from isopleth.core.predictors.kriging.predictor import Kriging
from isopleth.core.report.suspects import suspects
from isopleth.core.report.trust import Trust
from isopleth.core.validation.holdout import FoldOptions, HeldOut, cross_validate, histogram_forecast
from isopleth.core.validation.scores import score


def trust_in(held_out):
    return Trust.of(held_out, score(held_out.forecast, held_out.observed))


def test_the_summary_gives_the_area_that_reaches_the_threshold_and_the_skill(reports):
    words = reports.map(*reports.survey())
    assert '"lead" was mapped over 100 ha from 60 samples' in words
    share, hectares = re.search(r"About (\d+)% of the area \(([\d.]+) ha\) is expected to reach 1\.", words).groups()
    # cos(x / 300) is positive west of x = 471.
    assert float(share) == pytest.approx(47.1, abs=3) == float(hectares)
    assert "the map has good skill" in words
    assert "The sum of the squared errors (3 random folds)" in words
    assert "reuse" not in words
    assert "far from any sample" not in words


def test_a_figure_that_reuses_the_fit_and_a_map_far_beyond_the_samples_say_so(reports):
    words = reports.map(*reports.survey(), folds=0, extent=Extent(0, 0, 3000, 1000))
    assert "These figures reuse the parameters fitted to all samples" in words
    assert 55 < int(re.search(r"(\d+)% is far from any sample", words)[1]) < 67


def test_on_pure_noise_no_report_claims_anything(reports):
    xy, values = reports.survey()[0], np.random.default_rng(1).lognormal(size=60)
    words = reports.map(xy, values)
    assert "the map shows no skill" in words
    assert "show no spatial structure" in words.split("What to check")[1].split("Maps")[0]
    assert "None can be recommended" in reports.comparison(xy, values)
    assert "no clear spatial structure" in reports.variogram(xy, values)


@pytest.mark.parametrize("count", [8, 40])
def test_noise_is_seldom_taken_for_skill(count):
    random, predictor = np.random.default_rng(0), Kriging(nugget=1.0, partial_sill=0.1, range=0.2)
    surveys = (Samples.of(Places(random.random((count, 2))), random.normal(size=count)) for _ in range(60))
    assert sum(trust_in(cross_validate(predictor, each, FoldOptions(4))).skilful for each in surveys) <= 2


@pytest.mark.parametrize(("spread", "verdict"), [(0.5, "too narrow"), (1, "agrees"), (2, "wider than they need be")])
def test_intervals_are_judged_by_their_coverage(spread, verdict):
    values = np.random.default_rng(0).normal(size=400)
    forecast = LocationScale(np.zeros(400), np.full(400, spread))
    held_out = HeldOut(Samples.of(Places(np.zeros((400, 2))), values), forecast, histogram_forecast(values, 400), "")
    assert verdict in trust_in(held_out).intervals()


def test_a_hot_spot_is_named_by_row_and_place_and_non_detects_are_counted(reports):
    xy, values = reports.survey()
    written = ["<0.5" if value < 0.5 else f"{value:.3f}" for value in values]
    written[6] = "750"
    words = reports.map(xy, written)
    assert "A hot spot stands far above all other values: row 7 with 750" in words
    assert f"7 {xy[6, 0]:.1f} {xy[6, 1]:.1f} 750" in words
    assert f"({written.count('<0.5')} below detection)" in words
    assert "Minimum < 0.5" in words


def test_a_hot_spot_is_named_even_when_it_was_not_held_out(reports):
    xy, values = reports.survey(3000)
    held = FoldOptions().held_out(Samples.of(Places(xy), values))[0]
    row = np.setdiff1d(np.arange(3000), held)[5]
    values[row] = 500
    samples = Samples.of(Places(xy), values)
    first = suspects(samples, cross_validate(Idw(), samples, FoldOptions()))[0]
    assert (first.row, first.hot_spot, first.expected) == (row + 1, True, None)


@pytest.mark.parametrize("count", [30, 300, 30_000])
def test_skew_alone_seldom_makes_a_hot_spot(count):
    random = np.random.default_rng(0)
    surveys = (Samples.of(Places(np.zeros((count, 2))), random.lognormal(size=count)) for _ in range(60))
    assert sum(len(hot_spots(each)) > 0 for each in surveys) <= 5


@pytest.mark.parametrize("rest", [np.zeros(30), np.arange(30) - 40.0, np.r_[np.zeros(28), 1, 2]])
def test_a_hot_spot_is_found_among_ties_zeros_and_negatives(rest):
    assert hot_spots(Samples.of(Places(np.zeros((31, 2))), np.append(rest, 900))).tolist() == [30]


class Showy(IdwModel):
    def exhibits(self):
        line = Series(np.array([1.0, 10, 100]), np.array([-1.0, np.nan, 2]), "dashed", "_$x^$")
        panels = (
            Chart("A line", "$x^$", "$y^$", (line,), from_zero=True, log_x=True),
            Chart("Nothing", "x", "y", (Series(np.zeros(0), np.zeros(0), "points"),), from_zero=True),
            Surface("Easting", lambda sites: sites.places.xy[:, 0]),
            Surface("Flat", lambda sites: np.zeros(len(sites))),
        )
        return [Listing("Weights", ("<b>", "n"), (("<i>", 0.123456), ("many", 12345))), Figure("Panels", panels)]


@dataclass(frozen=True)
class ShowyIdw(Idw):
    def _fit(self, samples):
        return Showy(samples, samples.values, 1.0)


def test_every_kind_of_exhibit_is_shown_and_a_sample_variogram_is_added(reports):
    words = reports.map(*reports.survey(), predictor=ShowyIdw())
    assert "Weights <b> n <i> 0.1235 many 12345 Panels A line Nothing Easting Flat" in words
    assert "Sample variogram" in words


def test_five_samples_on_a_line_get_all_three_reports(reports):
    xy, values = np.column_stack([np.arange(5) * 200.0, np.zeros(5)]), np.array([1.0, 3, 2, 5, 4]) * 1e-9
    assert "shows no skill" in reports.map(xy, values)
    assert "shows no skill" in reports.comparison(xy, values)
    assert "fewer than 30 pairs" in reports.variogram(xy, values)


def test_a_comparison_names_the_best_and_tells_gaps_from_noise(reports):
    words = reports.comparison(*reports.survey())
    assert "kriging has the lowest error" in words
    assert "Worse by more than noise: idw" in words
    assert "is within noise: other samples" in reports.comparison(*reports.survey(noise=0.7))


def test_the_variogram_report_gives_the_distance_at_which_the_model_levels_off(reports):
    words = reports.variogram(*reports.survey(), nugget=0.25, partial_sill=0.75, range=100)
    assert "up to about 300 m apart" in words
    assert "is 25% of the total" in words
    assert "--family exponential --nugget 0.25 --partial-sill 0.75 --range 100" in words


def test_one_huge_outlier_does_not_hide_the_skill(reports):
    xy, values = reports.survey()
    forecast, baseline = LocationScale(values.copy(), np.full(60, 0.1)), histogram_forecast(values, 60)
    values[np.argmax(values)] = 1e6
    assert trust_in(HeldOut(Samples.of(Places(xy), values), forecast, baseline, "")).skilful
