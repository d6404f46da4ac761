from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core.data.merging import tidied
from isopleth.core.data.samples import ABOVE, BELOW, DETECTED, Samples, Variable
from isopleth.core.geometry.places import Places
from isopleth.core.runtime.journal import recording

GRID = np.array([(x, y) for x in range(4) for y in range(4)]) * 50.0 + 5e6


def test_samples_a_millimetre_apart_are_one_site_in_every_layer():
    samples = Samples.of(Places(np.vstack([GRID, GRID[:1] + 0.001])), np.arange(17.0))
    secondary = Variable("Zn", Places(GRID - 0.001), np.ones(16), np.zeros(16, int))
    with recording() as log:
        merged = tidied(replace(samples, secondaries=(secondary,)))
    assert merged.values.tolist() == [8, *range(1, 16)]
    assert (merged.secondaries[0].places.xy == merged.places.xy).all()
    assert "2 samples" in log[0].text and "share 1 site" in log[0].text


@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(1, 99), st.sampled_from([BELOW, DETECTED, ABOVE])), min_size=1)
)
def test_a_site_gets_its_detected_mean_or_else_its_tightest_limit(rows):
    site, values, censoring = np.array(rows).T
    merged = tidied(replace(Samples.of(Places(GRID[site]), values.astype(float)), censoring=censoring))
    assert len(merged) == len(set(site))
    for xy, value, side in zip(merged.places.xy, merged.values, merged.censoring):
        here = (GRID[site] == xy).all(axis=1)
        for kind, summary in ((DETECTED, np.mean), (ABOVE, np.max), (BELOW, np.min)):
            if (censoring[here] == kind).any():
                assert side == kind and np.isclose(value, summary(values[here & (censoring == kind)]))
                break
