"""The report of a comparison."""

from __future__ import annotations

import numpy as np

from ..cartography.classes import Classes
from ..cartography.palettes import residual_colours
from ..data.exhibits import Listing
from ..geometry.barriers.places import barriers_of
from ..geometry.grid import Extent
from ..runtime.journal import counted, listed
from ..validation.comparison import Comparison
from ..validation.scores import errors, score
from .calibration import draw_agreement, draw_intervals, draw_reliability
from .canvas import COLOURS, GREY, INK, add_legend, new_chart, picture, plot
from .findings import ComparisonFindings
from .inventory import inputs_in_words, options_in_words, samples_in_words
from .map_summary import MOST_THRESHOLDS
from .maps import MapSheet, drawn_rows
from .numerals import exact, number, percent, unit_label
from .page import Block, Bullets, Facts, Gallery, Picture, Section, Verdict, decisions, render, what_to_check
from .trust import BRIER_MEANING, CENSORED_SCORES, SCORE_MEANINGS, SCORE_REFERENCES, Trust, score_cells


def comparison_report(findings: ComparisonFindings) -> str:
    comparison, name = findings.comparison, findings.samples.name
    best = comparison.best
    trust = Trust.of(best.held_out, best.scores)
    trusted = [f"{trust.skill(best.method, findings.samples.unit)} {trust.intervals()}"]
    reusing = [trial.method for trial in comparison.trials if trial.held_out.reuses_fit]
    if reusing:
        trusted.append(
            f"The figures of {listed(reusing, 20)} reuse the parameters fitted to all samples, which flatters them a "
            "little. With a number of folds, every method is fitted again."
        )
    summary = [
        Verdict("What was compared", [_subject(findings)]),
        Verdict("Which is best", _ranking(comparison, trust)),
        Verdict("How far to trust it", trusted, "plain" if trust.sound else "caution"),
        what_to_check(findings.log),
    ]
    sections = [
        Section("Scores", _scores(comparison)),
        Section("Forecasts against observations", _forecasts(findings)),
        Section("Methods", [_methods(comparison)]),
        decisions(findings.log),
        Section("To repeat this comparison", _settings(findings)),
    ]
    return render(f"Methods compared for {name}", f"Comparison · {findings.source}", summary, sections)


def _subject(findings: ComparisonFindings) -> str:
    samples, comparison = findings.samples, findings.comparison
    design = comparison.best.held_out.design.split(", ")[0]
    where = f' in "{findings.validation_source}"' if findings.validation_source else ""
    return (
        f'{counted(len(comparison.trials), "method")} predicted "{samples.name}" from '
        f"{samples_in_words(samples, findings.source)}. All were scored on the same held-out samples: {design}{where}."
    )


def _ranking(comparison: Comparison, trust: Trust) -> list[str]:
    best, tied = comparison.best, comparison.tied
    crps = best.held_out.observed.with_unit(number(best.scores.crps))
    lead = f"{best.method} has the lowest error, with a CRPS of {crps}."
    if tied:
        lead += f" Its lead over {listed(tied, 20)} is within noise: other samples might reverse the order."
    behind = [
        trial.method + (f" (by {percent(gap.mean / best.scores.crps)})" if best.scores.crps else "")
        for trial, gap in zip(comparison.trials, comparison.gaps)
        if not gap.within_noise
    ]
    lines = [lead, *([f"Worse by more than noise: {listed(behind, 20)}."] if behind else [])]
    return lines if trust.skilful else ["None can be recommended: even the best does not clearly beat no map.", *lines]


def _scores(comparison: Comparison) -> list[Block]:
    held_out, thresholds = comparison.best.held_out, comparison.thresholds[:MOST_THRESHOLDS]
    header = ("Method", *SCORE_MEANINGS, *(f"Brier, {exact(each)}" for each in thresholds))
    named = [(trial.method, trial.scores) for trial in comparison.trials]
    named.append(("no map", score(held_out.baseline, held_out.observed, thresholds)))
    rows = tuple((name, *score_cells(scores))[: len(header)] for name, scores in named)
    caption = (
        "Best first, by CRPS. No map gives every site the histogram of the other samples. IDW states no "
        "uncertainty, so it is scored with normal errors of the size of its own leave-one-out errors."
    )
    unit = held_out.observed.unit
    caption += f" RMSE, MAE, bias, CRPS and the thresholds are in {unit}." if unit else ""
    caption += "" if held_out.observed.detected.all() else CENSORED_SCORES
    reading = "Each bar reaches two standard errors to either side. Where it crosses zero, the gap is within noise."
    return [
        Listing("", header, rows, caption),
        Gallery("", [_draw_gaps(comparison)], reading),
        Facts("What the scores say", SCORE_MEANINGS | {"Brier": BRIER_MEANING}),
    ]


@plot
def _draw_gaps(comparison: Comparison) -> Picture:
    count, unit = len(comparison.trials), comparison.best.held_out.observed.unit
    label = unit_label("CRPS above the best method's", unit)
    axes = new_chart(label, "", wide=True, margins=(1.6, 0.25), height=1.1 + 0.26 * count)
    axes.axvline(0, color=INK, linewidth=0.8)
    means, halves = np.array([(gap.mean, 2 * gap.standard_error) for gap in comparison.gaps]).T
    tied = np.array([gap.within_noise for gap in comparison.gaps])
    for rows, colour, label in ((tied, COLOURS[0], "best, or within noise of it"), (~tied, GREY, "worse")):
        if rows.any():
            axes.hlines(np.flatnonzero(rows), (means - halves)[rows], (means + halves)[rows], colour, linewidth=1.6)
            axes.plot(means[rows], np.flatnonzero(rows), "o", color=colour, markersize=5, gid=label)
    axes.set_yticks(range(count))
    axes.yaxis.set_major_formatter(lambda value, _: comparison.trials[round(value)].method)
    axes.set_ylim(count - 0.4, -0.8)
    add_legend(axes, "upper right")
    return picture(axes, "The gap to the best", "Each method's CRPS less the best method's")


def _forecasts(findings: ComparisonFindings) -> list[Block]:
    comparison = findings.comparison
    best, means = comparison.best, [trial.held_out.forecast.mean for trial in comparison.trials]
    intervals = draw_intervals({trial.method: trial.held_out for trial in comparison.trials})
    risks = draw_reliability(best.held_out, comparison.thresholds[:MOST_THRESHOLDS])
    agreements = [draw_agreement(trial.held_out, trial.method, means) for trial in comparison.trials]
    of_best = (
        "A stated risk is in doubt where its bar misses the dashed line. On the map, red samples are higher than "
        "predicted and blue ones lower; a patch of one colour is a pattern that the method missed. Its coordinates "
        "are those of the plane in which distances were measured."
    )
    return [
        Gallery("", [intervals], "Intervals below the grey band are too narrow, and those above it too wide."),
        Gallery(f"Risk and residuals of {best.method}", [risks, _draw_residuals(findings)], of_best),
        Gallery("Observed against predicted", agreements),
    ]


@plot
def _draw_residuals(findings: ComparisonFindings) -> Picture:
    best = findings.comparison.best
    observed = best.held_out.observed
    residuals = -errors(best.held_out.forecast, observed)
    rows = drawn_rows(len(observed))
    rows = rows[np.argsort(np.abs(residuals[rows]))]
    sizes = np.unique([float(f"{each:.1g}") for each in np.quantile(np.abs(residuals), [0.3, 0.65, 0.9])])
    breaks = np.union1d(-sizes[sizes > 0], sizes[sizes > 0])
    classes = Classes(breaks, residual_colours(len(breaks) // 2))
    bounds = Extent.around(np.concatenate([observed.places.xy, findings.samples.places.xy]))
    extent = Extent(*(np.array(bounds) + np.array([-1, -1, 1, 1]) * 0.04 * bounds.longer_side))
    walls = barriers.walls if (barriers := barriers_of(findings.samples.places)) else []
    sheet = MapSheet(extent, observed.places.xy[rows], metres_per_unit=findings.metres_per_unit, walls=walls)
    legend = unit_label("Observed less predicted", observed.unit)
    return sheet.draw("Residuals", legend, classes, None, residuals[rows])


def _methods(comparison: Comparison) -> Listing:
    rows = [
        (
            trial.method,
            ", ".join(["target", *trial.inputs]),
            options_in_words(trial.predictor.given()),
            " · ".join(f"{name}: {value}" for name, value in trial.fitted.items()),
        )
        for trial in comparison.trials
    ]
    rows += [(method, "–", "–", f"Refused. {reason}") for method, reason in comparison.refusals.items()]
    return Listing("", ("Method", "Inputs", "Options", "Fitted to all samples"), tuple(rows))


def _settings(findings: ComparisonFindings) -> list[Block]:
    trials = findings.comparison.trials
    designs: dict[str, list[str]] = {}
    for trial in trials:
        designs.setdefault(trial.held_out.design, []).append(trial.method)
    settings = {
        "samples": findings.source,
        "field": findings.samples.name,
        **({"unit": findings.samples.unit} if findings.samples.unit else {}),
        **inputs_in_words(findings.samples),
        **({"validation layer": findings.validation_source} if findings.validation_source else {}),
        "thresholds": "; ".join(map(exact, findings.comparison.thresholds)),
        "validation options": options_in_words(findings.validating.given()),
        **{"design" + (f" for {listed(who, 20)}" if len(designs) > 1 else ""): how for how, who in designs.items()},
    }
    references = {*SCORE_REFERENCES, *(each for trial in trials for each in trial.predictor.references)}
    return [Facts("", settings), Bullets("References", sorted(references))]
