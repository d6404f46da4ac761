"""The report of sample variograms and the models fitted to them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Optional, Union, cast

import numpy as np

from ..covariance.families import SMOOTHNESS_LIMITS
from ..covariance.model import Structure
from ..data.exhibits import Chart, Listing, Series
from ..fitting.sample_variogram import SampleVariogram
from ..predictors.kriging.variogram_exhibits import model_curve
from ..runtime.journal import flags_are_hidden
from .charts import draw_chart, draw_histogram, log_decades
from .findings import RankedModel, VariogramFindings
from .inventory import inputs_in_words, options_in_words, samples_in_words
from .numerals import exact, number, percent
from .page import Block, Bullets, Facts, Gallery, Picture, Section, Verdict, decisions, render, what_to_check

_AS_GOOD = 2.0
"""Models whose AIC differs by less cannot be told apart."""
_FEW_PAIRS = 30
_FITS = {
    "reml": "restricted maximum likelihood",
    "ml": "maximum likelihood",
    "wls": "weighted least squares",
    "ols": "ordinary least squares",
}
_REFERENCES = (
    "Cressie, N. (1993). Statistics for Spatial Data. Wiley.",
    "Cressie, N. and Hawkins, D. M. (1980). Robust estimation of the variogram: I. Mathematical Geology 12, 115–125.",
    "Pebesma, E. J. (2004). Multivariable geostatistics in S: the gstat package. Computers & Geosciences 30, 683–691.",
)


def variogram_report(findings: VariogramFindings) -> str:
    samples, overall = findings.samples, findings.variograms[0]
    trend = "" if str(findings.trend) == "constant" else f", less a trend in {findings.trend}"
    scale = "as they are" if str(findings.transform) == "none" else f"transformed by {findings.transform}"
    unit = f" in {samples.unit}" if samples.unit else ""
    subject = f'"{samples.name}"{unit} at {samples_in_words(samples, findings.source)}, with the values {scale}{trend}.'
    summary = [
        Verdict("What was measured", [subject]),
        Verdict("What it shows", _reading(findings)),
        what_to_check(findings.log, _doubts(findings)),
    ]
    lags = tuple(zip(overall.distance.tolist(), overall.semivariance.tolist(), overall.pairs.tolist()))
    settings = {
        "samples": findings.source,
        "field": samples.name,
        **({"unit": samples.unit} if samples.unit else {}),
        **inputs_in_words(samples),
        "options": options_in_words(findings.options.given()),
        "estimator": findings.options.estimator,
        "cutoff": _distance(findings.cutoff, findings),
    }
    sections = [
        Section("Variograms", _variograms(findings)),
        Section("Fitted models", [_models(findings), _how_to_map(findings)]),
        Section("Lags, all directions", [Listing("", (*_headings(findings), "Pairs"), lags)]),
        decisions(findings.log),
        Section("To repeat this variogram", [Facts("", settings), Bullets("References", _REFERENCES)]),
    ]
    return render(f"Variogram of {samples.name}", f"Variogram · {findings.source}", summary, sections)


def _distance(value: float, findings: VariogramFindings) -> str:
    return f"{number(float(f'{value:.3g}'))} {findings.distance_unit}".strip()


def _headings(
    findings: VariogramFindings, distance: str = "Distance", variance: str = "Semivariance"
) -> tuple[str, str]:
    """Add their units to the names of a distance and a variance. Transformed values have no unit."""
    unit = findings.samples.unit if str(findings.transform) == "none" else ""
    return (
        f"{distance}, {findings.distance_unit}" if findings.distance_unit else distance,
        f"{variance}, ({unit})²" if unit else variance,
    )


def _structure(model: RankedModel, index: int = 0) -> Structure:
    return cast(Structure, model.fit.covariance.structures[index])


def _practical_range(model: RankedModel, furthest: float) -> Optional[float]:
    """Where 95% of the partial sill is reached along the main direction; None if not within `furthest`."""
    covariance, distance = model.fit.covariance, np.geomspace(furthest * 1e-5, furthest, 4000)
    rest = covariance.sill - covariance.semivariance(distance, _structure(model).angle)
    reached = distance[rest <= 0.05 * covariance.sills.sum()]
    return float(reached[0]) if len(reached) else None


def _reading(findings: VariogramFindings) -> list[str]:
    best = findings.models[0]
    tied = [each for each in findings.models if each.fit.aic - best.fit.aic < _AS_GOOD]
    if any(each.flat for each in tied):
        return ["The samples show no clear spatial structure: near ones are about as different as distant ones."]
    covariance, structure, error = best.fit.covariance, _structure(best), findings.options.measurement_error
    reach = _practical_range(best, findings.samples.places.diagonal)
    if reach is None:
        shape = (
            "Near samples are more alike than distant ones. The best model does not level off within the survey, as "
            "under a trend, so trust its rise at short distances, and not its sill or its range."
        )
    else:
        nugget = (covariance.nugget[0, 0] + error) / (covariance.sill + error)
        shape = (
            f"Samples resemble each other up to about {_distance(reach, findings)} apart. The nugget, the variation "
            f"between the very closest samples that no map can resolve, is {percent(nugget)} of the total."
        )
    if structure.ratio != 1:
        shape += (
            f" Likeness reaches furthest toward {structure.angle:.0f}°, and {percent(structure.ratio)} as far across."
        )
    ranking = f"The best model is {best.name}."
    if len(tied) > 1:
        ranking += f" The data cannot tell it from: {'; '.join(each.name for each in tied[1:])}."
    return [shape, ranking]


def _doubts(findings: VariogramFindings) -> list[str]:
    lines, sparse = [], int((findings.variograms[0].pairs < _FEW_PAIRS).sum())
    if findings.options.transform is None and log_decades(findings.samples.values):
        lines.append("The values are skewed, so a few high ones rule the variogram. Try the transform log or auto.")
    if sparse:
        total = len(findings.variograms[0].pairs)
        lines.append(
            f"There are fewer than {_FEW_PAIRS} pairs in {sparse} of the {total} lags; such points are erratic."
        )
    return lines


def _variograms(findings: VariogramFindings) -> list[Block]:
    overall, *directional = findings.variograms
    error, best = findings.options.measurement_error, findings.models[0]

    def curve(model: RankedModel, direction: float, label: str, colour: int) -> Series:
        return Series(*model_curve(model.fit.covariance, findings.cutoff, direction, error), "line", label, colour)

    def points(variogram: SampleVariogram, label: str, colour: int) -> Series:
        return Series(variogram.distance, variogram.semivariance, "points", label, colour)

    def drawn(title: str, series: Sequence[Series]) -> Picture:
        chart = Chart(title, "Distance", _headings(findings)[1], tuple(series), from_zero=True)
        return draw_chart(chart.measured_in(findings.distance_unit))

    isotropic = [each for each in findings.models if each.fit.shape.ratio == 1 and (each is best or not each.flat)]
    curves = [curve(each, 0, each.name, colour) for colour, each in enumerate(isotropic)]
    histogram = draw_histogram(findings.samples, unit=findings.samples.unit)
    first = [drawn("All directions", [*curves, points(overall, "samples", -2)]), histogram]
    # The same unseen corner in each chart gives all directions one scale.
    highest = max(float(each.semivariance.max(initial=0)) for each in directional)
    corner = Series(np.array([findings.cutoff]), np.array([highest]))
    each_way = [
        drawn(
            f"Toward {exact(each.direction or 0)}°",
            [curve(best, each.direction or 0, best.name, 0), points(each, "samples", -2), corner],
        )
        for each in directional
    ]
    caption = (
        "Each point is half the mean squared difference between samples that far apart, or its robust estimate. "
        "Likelihood fits the samples themselves and heeds short distances most, so its curves need not follow the "
        "far points."
    )
    return [
        Gallery("", first, caption),
        Gallery("By direction", each_way, "Degrees clockwise from north, each with the pairs within 22.5° of it."),
    ]


def _how_to_map(findings: VariogramFindings) -> Facts:
    flags = {each.name: each.flags for each in findings.models}
    if not flags_are_hidden():
        return Facts("Flags that map with a model", flags, verbatim=True)
    settings = {
        name: re.sub(r"(?:^| )--([a-z-]+)", lambda flag: f"; {flag[1].replace('-', ' ')}:", text).removeprefix("; ")
        for name, text in flags.items()
    }
    return Facts("Settings that map with a model", settings)


def _models(findings: VariogramFindings) -> Listing:
    rows: list[tuple[Union[str, float], ...]] = []
    for model in findings.models:
        covariance = model.fit.covariance
        nugget = float(covariance.nugget[0, 0]) + findings.options.measurement_error
        gap = f"{model.fit.aic - findings.models[0].fit.aic:.1f}"
        if model.flat:
            rows.append((model.name, nugget, "", "", "", "", "", gap))
            continue
        for index, sill in enumerate(covariance.sills[:, 0, 0]):
            part = _structure(model, index)
            smoothness = f"{part.smoothness:.2f}" if part.family in SMOOTHNESS_LIMITS else ""
            turn = (f"{part.angle:.0f}", f"{part.ratio:.2f}") if part.ratio != 1 else ("", "")
            own = (float(sill), part.range, smoothness, *turn)
            rows.append(("+ nested", "", *own, "") if index else (model.name, nugget, *own, gap))
    reach, sill_heading = _headings(findings, "Range", "Partial sill")
    header = (
        "Model",
        _headings(findings, variance="Nugget")[1],
        sill_heading,
        reach,
        "Smoothness",
        "Angle",
        "Ratio",
        "AIC above the best",
    )
    caption = (
        f"Fitted by {_FITS[findings.options.fit_method]} and ranked by Akaike's criterion (AIC); a gap below "
        f"{_AS_GOOD:g} means nothing. The range is the parameter of the formula, as in gstat, so it is not comparable "
        "between families: an exponential model levels off at three times its range."
    )
    return Listing("", header, tuple(rows), caption)
