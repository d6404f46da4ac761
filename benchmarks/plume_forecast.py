"""The default map of one site, through the public API alone, so that any release can run it.

As a script it answers each line of JSON on its input with one on its output.
"""

from __future__ import annotations

import json
import sys
import warnings

import numpy as np

import isopleth


def forecast(evaluator: str) -> str:
    """The mean, the median and the risk at the targets."""
    wells, results, targets, threshold = json.loads(evaluator)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", isopleth.IsoplethWarning)
        found = isopleth.fit(np.array(wells), results).predict(np.array(targets))
    return json.dumps([each.tolist() for each in (found.mean, found.quantile(0.5), found.exceedance(threshold))])


if __name__ == "__main__":
    for line in sys.stdin:
        print(forecast(line), flush=True)
