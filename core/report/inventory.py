"""The samples and the options of a run, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.samples import ABOVE, BELOW, Samples
from ..geometry.barriers.places import barriers_of
from ..runtime.journal import counted, listed
from .numerals import exact, number

SIGNS = {BELOW: "< ", ABOVE: "> "}


def samples_in_words(samples: Samples, source: str) -> str:
    """`155 samples of "meuse", 21 of them non-detects`."""
    below, above = (int((samples.censoring == kind).sum()) for kind in (BELOW, ABOVE))
    parts = [f"{count:,} {words}" for count, words in ((below, "below detection"), (above, "over range")) if count]
    return f'{counted(len(samples), "sample")} in "{source}"' + (f" ({', '.join(parts)})" if parts else "")


def inputs_in_words(samples: Samples) -> dict[str, str]:
    """What was given beside the target."""
    covariates = (each.name + ("" if each.levels is None else " (categorical)") for each in samples.covariates)
    secondaries = (f"{each.name} ({counted(len(each), 'site')})" for each in samples.secondaries)
    curves = f"{samples.curves.name} ({counted(len(samples.curves), 'site')})" if samples.curves else ""
    found = {"covariates": listed(covariates, 60), "secondaries": listed(secondaries, 60), "curves": curves}
    found["distances"] = str(barriers_of(samples.places) or "")
    return {name: words for name, words in found.items() if words}


def statistics(samples: Samples) -> dict[str, str]:
    """Values are ranked with non-detects at their limits, and a figure that a limit hides says so."""
    order = np.lexsort((samples.censoring, samples.values)) if not samples.detected.all() else None
    levels = {"Minimum": 0, "Lower quartile": 0.25, "Median": 0.5, "Upper quartile": 0.75, "Maximum": 1}
    found = {"Samples": f"{len(samples):,}"}
    for (name, level), value in zip(levels.items(), np.quantile(samples.values, list(levels.values()))):
        kind = 0 if order is None else int(samples.censoring[order[round(level * (len(samples) - 1))]])
        found[name] = SIGNS.get(kind, "") + number(value, 4)
    if order is None:
        found |= {"Mean": number(samples.values.mean(), 4), "Standard deviation": number(samples.values.std(ddof=1), 4)}
    return found


def options_in_words(given: Mapping[str, Any]) -> str:
    def words(value: Any) -> str:
        if isinstance(value, bool):
            return "on" if value else "off"
        if isinstance(value, tuple):
            return ", ".join(map(words, value))
        return exact(value) if isinstance(value, float) else str(value)

    return "; ".join(f"{name.replace('_', '-')} {words(value)}" for name, value in given.items()) or "the defaults"
