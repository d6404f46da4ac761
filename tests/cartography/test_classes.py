import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.cartography.classes import Classes
from isopleth.core.cartography.palettes import concentration_colours, uncertainty_colours

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@given(st.floats(0.1, 3), st.sampled_from([1e-9, 1, 1e9]), st.sampled_from([0, -3, 30]))
def test_classes_spread_skewed_values_over_the_ramp(skew, unit, shift):
    values = unit * (np.random.default_rng(0).lognormal(0, skew, 2000) + shift)
    classes = Classes.of_values(values, values[:100])
    assert np.bincount(np.searchsorted(classes.breaks, values, side="right")).max() < 0.42 * len(values)
    assert len(set(classes.labels[1:-1])) == len(classes.breaks)


def test_a_plume_gets_decades_from_its_detection_limit_with_the_threshold_among_them():
    cells = 10 ** np.random.default_rng(0).uniform(-9, 2.3, 5000)
    classes = Classes.of_values(cells, thresholds=[0.7], floor=0.001)
    assert classes.breaks.tolist() == [0.001, 0.01, 0.1, 0.7, 3, 10, 30, 100]
    assert classes.ranges("mg/L")[::4] == ["< 0.001 mg/L", "0.7 – 3 mg/L", "≥ 100 mg/L"]
    red, _, blue, _ = classes.paint(np.array([0.69, 0.7])).T
    assert (red > blue).tolist() == [False, True]


def test_a_plume_whose_core_is_level_still_gets_round_ratios():
    random = np.random.default_rng(0)
    cells = np.concatenate([10 ** random.uniform(-5, 1, 3000), random.uniform(1.2, 2.6, 2000)])
    assert Classes.of_values(cells, thresholds=[0.3], floor=0.001).breaks.tolist()[-4:] == [0.1, 0.3, 1, 3]


def test_values_of_one_magnitude_get_equal_steps():
    classes = Classes.of_values(np.linspace(4.2, 8.1, 99), thresholds=[6.437, 50])
    assert classes.breaks.tolist() == [4.5, 5, 5.5, 6, 6.437, 7, 7.5, 8]


def test_a_flat_surface_has_one_colour_which_says_on_which_side_of_the_threshold_it_is():
    flat = 2.5 + 1e-9 * np.random.default_rng(0).normal(size=99)
    (under,), (over,) = (np.unique(Classes.of_values(flat, thresholds=[each]).paint(flat), axis=0) for each in (3, 2))
    assert under[2] > under[0]
    assert over[0] > over[2]


@pytest.mark.parametrize("vision", VISIONS)
def test_every_palette_darkens_with_each_class_for_any_eye_and_so_in_grey(vision):
    counts = [(under, over) for under in range(10) for over in range(10) if 1 < under + over < 10]
    for colours in (uncertainty_colours(9), *(concentration_colours(*each) for each in counts)):
        linear = ((colours[:, :3] + 0.055) / 1.055) ** 2.4
        lightness = 116 * np.cbrt(linear @ np.transpose(VISIONS[vision]) @ LUMINANCE)
        assert np.diff(lightness).max() < -2
