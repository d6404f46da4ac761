"""The accuracy of the automatic map by depth and in time, on hidden sites and hidden results."""

from __future__ import annotations

import argparse
import fnmatch
import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from ..core.data.merging import tidied
from ..core.data.samples import Samples, Sites
from ..core.geometry.axis import AxisPlaces, flat_of
from ..core.predictors.automatic.predictor import Automatic
from ..core.predictors.distribution import Distribution
from ..core.runtime.arrays import Array
from ..core.runtime.errors import InputError
from ..core.runtime.journal import recording
from ..core.validation.holdout import Pooled
from ..core.validation.scores import outcomes, score
from .axis_cases import CASES, AxisCase, result_folds, rounds, site_folds
from .tables import print_table

_CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "isopleth" / "flat-rounds"
_MOST_ROUNDS = 40
_ALL_FOLDS_UP_TO = 3000


def forecasts(samples: Samples, folds: Sequence[Array]) -> tuple[Distribution, Array]:
    """Of the samples in the folds, each by a fit without its fold; and their rows."""
    rows = np.sort(np.concatenate(folds))
    with recording(muted=True):
        fits = (Automatic().fit(samples.without(fold, whole_site=True)) for fold in folds)
        parts = tuple(fit.predict(samples.sites.take(fold)) for fit, fold in zip(fits, folds))
    return Pooled(parts, tuple(np.searchsorted(rows, fold) for fold in folds)), rows


def _some(samples: Samples, folds: Sequence[Array]) -> Sequence[Array]:
    return folds if len(samples) <= _ALL_FOLDS_UP_TO else folds[:2]


def flat_risks(samples: Samples, folds: Sequence[Array], threshold: float) -> Array:
    """By the flat automatic map of each round alone. Of many rounds some are taken, and the rest are NaN."""
    round_of = rounds(cast(AxisPlaces, samples.places))
    key = b"".join(each.tobytes() for each in (samples.values, round_of, *folds, np.float64(threshold)))
    path = _CACHE / f"{hashlib.sha256(key).hexdigest()[:24]}.npy"
    if not path.exists():
        risks, flat = np.full(len(samples), np.nan), replace(samples, places=flat_of(samples.places))
        every = np.unique(round_of)
        for own in every[:: -(-len(every) // _MOST_ROUNDS)]:
            for fold in folds:
                hidden = fold[round_of[fold] == own]
                others = flat.take(np.setdiff1d(np.flatnonzero(round_of == own), fold))
                if len(hidden) and len(others):
                    risks[hidden] = _flat_risk(others, flat.sites.take(hidden), threshold)
        _CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, risks)
    return np.asarray(np.load(path))


def _flat_risk(samples: Samples, sites: Sites, threshold: float) -> Array:
    """A round that cannot be mapped gives its share over the threshold."""
    try:
        with recording(muted=True):
            return Automatic().fit(tidied(samples)).predict(sites).exceedance(threshold)
    except InputError:
        return np.full(len(sites), np.nan_to_num(outcomes(samples, threshold)).mean())


def by_depth(case: AxisCase) -> Iterator[tuple[object, ...]]:
    samples = case.samples()
    forecast, rows = forecasts(samples, _some(samples, site_folds(samples)))
    scores = score(forecast, samples.take(rows))
    yield case.name, "yes" if case.blind else "no", len(samples), scores.rmse, scores.crps, scores.coverage90


def in_time(case: AxisCase) -> Iterator[tuple[object, ...]]:
    samples, threshold = case.samples(), cast(float, case.threshold)
    for hidden, divide in (("results", result_folds), ("wells", site_folds)):
        folds = _some(samples, divide(samples))
        forecast, rows = forecasts(samples, folds)
        risks = np.array([forecast.exceedance(threshold), flat_risks(samples, folds, threshold)[rows]])
        squares = (risks - outcomes(samples, threshold)[rows]) ** 2
        own, flat = squares[:, np.isfinite(squares).all(axis=0)].mean(axis=1)
        inside = score(forecast, samples.take(rows)).coverage90
        yield case.name, "yes" if case.blind else "no", hidden, own, flat, own / flat, inside


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["*"], help="such as bor_arsenic or 'wells_*'")
    patterns = parser.parse_args().cases
    cases = [case for case in CASES if any(fnmatch.fnmatch(case.name, each) for each in patterns)]
    print_table(
        ("Case", "Blind", "Samples", "RMSE", "CRPS", "In the 90% interval"),
        (row for case in cases if case.threshold is None for row in by_depth(case)),
    )
    print_table(
        ("Case", "Blind", "Hidden", "Brier", "Brier of flat maps", "Ratio", "In the 90% interval"),
        (row for case in cases if case.threshold is not None for row in in_time(case)),
    )


if __name__ == "__main__":
    main()
