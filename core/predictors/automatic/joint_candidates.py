"""The candidates that use secondaries and curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from ...data.samples import Samples
from ...runtime.progress import stage, steps
from ..cokriging import quick_cokriging
from ..curve_components import curve_secondaries
from ..kernel import Kernel
from ..kriging_model import KrigingModel
from ..pca_cokriging import PcaCokriging
from ..secondaries import has_own_sites, usable_secondaries
from ..transforms import Power
from .candidates import Candidate

_FEWEST_TO_REDUCE = 4
"""Cokriging takes three secondaries. Where there are more, a principal component can sum them all up."""


def with_usable_secondaries(samples: Samples) -> Samples:
    """Curves count through the scores of their leading components, as in functional cokriging."""
    scores = curve_secondaries(samples) if samples.curves else ()
    usable = usable_secondaries(replace(samples, secondaries=(*samples.secondaries, *scores)))
    return replace(samples, secondaries=tuple(usable), curves=None)


def cokriging_candidates(samples: Samples, templates: Sequence[KrigingModel]) -> list[Candidate]:
    """One with the power and the trend of each template."""
    candidates: dict[str, KrigingModel] = {}
    reduce = len(samples.secondaries) >= _FEWEST_TO_REDUCE
    with stage(0, 0.5 if reduce else 1):
        for template in steps(templates):
            if not isinstance(template.transform, Power) or template.transform.shift < 0:
                continue
            model = quick_cokriging(samples, template.transform.exponent, template.trend)
            used = ", ".join([*(each.name for each in model.scalings), *model.covariate_names])
            candidates[f"cokriging on {used} (transform: {model.transform})"] = model
    if reduce:
        with stage(0.5, 1):
            component = PcaCokriging(interactions=False).fit(replace(samples, covariates=()))
        candidates["cokriging on a principal component"] = cast(KrigingModel, component)
    return [Candidate(name, model) for name, model in candidates.items()]


def kernel_candidates(samples: Samples, seed: int) -> list[Candidate]:
    """It needs no model of how the variables go together, and gains only from the secondaries' own sites."""
    if not (samples.detected.all() and has_own_sites(samples.secondaries, samples)):
        return []
    return [Candidate("kernel predictor", Kernel(seed=seed).fit(replace(samples, covariates=())))]
