"""The default method against R's automap, run on raw values and on logs. Ratios are to the better of the two."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from functools import partial

import numpy as np

from ..core.jobs.inputs.methods import METHODS
from ..core.predictors.base import Predictor
from ..core.predictors.transforms import Power
from ..core.runtime.blas import single_threaded
from ..core.validation.scores import Scores
from .automap import automap_forecast
from .cases import CASES, Case, pooled_scores
from .tables import print_table

_HEADER = (
    "Case",
    "CRPS",
    "over automap's on raw values",
    "on logs",
    "over the better",
    "RMSE over the better",
    "90% coverage",
    "the better's",
)


def selected(patterns: Sequence[str]) -> list[Case]:
    """A case that is set aside runs only under `aside`, `all`, or the whole name of itself or its group."""

    def matches(case: Case, pattern: str) -> bool:
        if pattern in ("all", "aside" if case.set_aside else "open", case.group, case.name):
            return True
        return not case.set_aside and fnmatchcase(case.name, pattern)

    for pattern in patterns:
        if not any(matches(case, pattern) for case in CASES):
            raise SystemExit(f"No case matches {pattern}. The cases: {' '.join(case.name for case in CASES)}")
    return [case for case in CASES if any(matches(case, pattern) for pattern in patterns)]


def automap_scores(case: Case) -> list[Scores]:
    """On raw values, then on logs."""
    return [pooled_scores(partial(automap_forecast, transform=Power(power)), case.splits()) for power in (1.0, 0.0)]


def compared(predictor: Predictor, cases: Sequence[Case]) -> Iterator[tuple[object, ...]]:
    """A row for each case, then means, geometric for ratios. The better automap is picked for each score."""
    groups: dict[str, list[list[float]]] = {}
    for case in cases:
        ours = pooled_scores(lambda training, test: predictor.fit(training).predict(test.sites), case.splits())
        raw, logs = automap_scores(case)
        better = min(raw, logs, key=lambda each: each.crps)
        ratios = [*(ours.crps / each.crps for each in (raw, logs, better)), ours.rmse / min(raw.rmse, logs.rmse)]
        figures = [*ratios, ours.coverage90, better.coverage90]
        for group in (case.group, "set aside" if case.set_aside else "open"):
            groups.setdefault(group, []).append(figures)
        yield case.name, ours.crps, *(f"{each:.3f}" for each in figures)
    for group in sorted(groups, key=lambda name: name in ("open", "set aside")):
        table = np.array(groups[group])
        means = [*np.exp(np.log(table[:, :4]).mean(axis=0)), *table[:, 4:].mean(axis=0)]
        yield f"**{group}**, mean of {len(table)}", "", *(f"{each:.3f}" for each in means)


def main() -> None:
    groups = ", ".join(dict.fromkeys(case.group for case in CASES))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=["open"], help=f"open, aside, all, a group ({groups}), or a name such as 'jura_*'"
    )
    parser.add_argument("--method", default="auto", choices=[name for name, cls in METHODS.items() if not cls.needs])
    arguments = parser.parse_args()
    with single_threaded():
        print_table(_HEADER, compared(METHODS[arguments.method](), selected(arguments.cases)))


if __name__ == "__main__":
    main()
