"""Cokriging with curves, smoothed and reduced to a few secondaries (Giraldo, Herrera and Leiva, 2020)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Optional

import numpy as np

from ...data.exhibits import Chart, Exhibit, Figure, Listing, Series
from ...data.samples import Curves, Samples, Variable
from ...geometry.partition import thinned
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, note, warn
from ...runtime.options import Options, option
from ...runtime.progress import stage, steps
from ...runtime.storage import stored
from ..base import FEWEST_SAMPLES, Input, Predictor
from .classical import WACKERNAGEL
from .curve_bases import Basis, CurveSmoother
from .model import CokrigingModel, Reduction
from .options import MOST_SECONDARIES, CokrigingOptions
from .secondaries import ComponentScores, usable_secondaries

_SIZES = (1, 2, 3, 4, 5, 7, 9, 11, 13, 15, 17, 21, 25, 33, 41, 49, 65, 81, 97, 129)
_VALIDATED_CURVES, _SHOWN_CURVES, _SHOWN_READINGS = 40, 30, 1000
_MOST_COMPONENTS = 6
_ENOUGH_VARIANCE = 0.99


@stored("curve-components")
@dataclass(frozen=True, eq=False)
class CurveComponents(Reduction):
    """`coefficients` are those of some of the curves, and `shown` the readings of the first.

    `functions` is (size, components)."""

    basis: Basis
    shown: Curves
    coefficients: Array
    functions: Array
    shares: Array
    """Of the variance between the smoothed curves, for each component; empty where coefficients are used."""
    tried: tuple[Basis, ...]
    errors: Array

    def settings(self) -> dict[str, str]:
        reduced = counted(len(self.shares), "component") if len(self.shares) else "all coefficients"
        return {"curves": f"{self.shown.name}: {self.basis}; {reduced}"}

    def exhibits(self) -> Sequence[Exhibit]:
        basis, name, first = self.basis, self.shown.name, self.shown
        times = np.linspace(0, min(basis.length, basis.end - basis.start), 600)
        design, axis = basis.at(basis.start + times), "Time from the first reading"
        smoothed = [Series(times, design @ each) for each in self.coefficients]
        picked = np.argsort(first.times)[:: 1 + len(first.times) // _SHOWN_READINGS]
        readings = Series(basis.elapsed(first.times[picked]), first.values[picked], "points", "readings", 0)
        charts = [
            Chart(f"{counted(len(smoothed), 'smoothed curve')}", axis, name, tuple(smoothed)),
            Chart("One site", axis, name, (readings, Series(times, smoothed[0].y, "line", "smoothed", 1))),
        ]
        if len(self.shares):
            modes = (
                Series(times, design @ each, "line", f"component {i}") for i, each in enumerate(self.functions.T, 1)
            )
            charts.append(Chart("How the curves differ", axis, "Weight", tuple(modes)))
        if len(self.tried) > 1:
            sizes, kinds = np.array([each.size for each in self.tried]), np.array([each.kind for each in self.tried])
            lines = (
                Series(sizes[kinds == kind], self.errors[kinds == kind], "line", kind) for kind in sorted(set(kinds))
            )
            charts.append(Chart("Choice of the basis", "Functions", "Error of left-out readings", tuple(lines)))
        caption = f"Each site's readings as a sum of {basis}. Dates count in days, and cycles are laid over each other."
        figure = Figure("Curves", tuple(charts), caption)
        if not len(self.shares):
            return [figure]
        rows = zip(map(str, range(1, len(self.shares) + 1)), 100 * self.shares, 100 * np.cumsum(self.shares))
        header = ("Component", "Variance explained, %", "Cumulative, %")
        return [figure, Listing("Functional components", header, tuple(rows), "Each one's scores make a secondary.")]


@dataclass(frozen=True)
class CurveOptions(Options):
    basis: str = option(
        "choice",
        "Basis",
        "fourier suits curves that repeat, and bspline any others. auto takes the one that fits the readings best.",
        "auto",
        choices=("auto", "fourier", "bspline"),
    )
    basis_size: Optional[int] = option(
        "integer", "Basis size", "How many basis functions. By default, chosen by cross-validation.", least=1, most=301
    )
    period: Optional[float] = option(
        "number",
        "Period",
        "Of the Fourier basis, in the times' unit; in days for dates. By default, the whole record.",
        above=0,
    )
    components: Optional[int] = option(
        "integer",
        "Components",
        "How many functional principal components serve as secondaries; 0 or all takes the basis coefficients, "
        "as the paper does. By default, those with 99% of the variance, but few where samples are few.",
        least=0,
        zero_word="all",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.period is not None and self.basis == "bspline":
            raise InputError("B-splines have no period. Leave it empty, or choose the basis fourier.")

    def reduced(
        self, samples: Samples, most_coefficients: Optional[int] = None
    ) -> tuple[tuple[Variable, ...], Optional[CurveComponents]]:
        """No secondaries, and a warning, where the curves cannot be used.

        More than `most_coefficients` give way to that many components. Those of n curves span n − 1 directions at
        most, so with few curves nothing is lost.
        """
        curves = samples.curves and _readable(samples.curves)
        if not curves:
            return (), None
        tried = self._bases(curves)
        trial = CurveSmoother(curves.take(thinned(curves.places, _VALIDATED_CURVES)))
        errors = np.array([trial.left_out_error(each) for each in steps(tried)])
        # Among near ties, and where rounding is all that is left, the smaller basis.
        basis = tried[int(np.argmax(errors <= 1.005 * errors.min() + 1e-6 * curves.values.std()))]
        coefficients = CurveSmoother(curves).coefficients(basis)
        centred, root = coefficients - coefficients.mean(axis=0), np.linalg.cholesky(basis.gram)
        _, singular, directions = np.linalg.svd(centred @ root, full_matrices=False)
        rank = int((singular > 1e-7 * np.linalg.norm(coefficients @ root)).sum())
        if not rank:
            warn(f'The curves "{curves.name}" are left out: they are the same at every site.')
            return (), None
        shares = singular**2 / (singular**2).sum()
        usual = min(_MOST_COMPONENTS, max(1, len(samples) // 5), 1 + (np.cumsum(shares) < _ENOUGH_VARIANCE).sum())
        count = min(rank, usual if self.components is None else self.components)
        if not count and most_coefficients is not None and basis.size > most_coefficients:
            count = min(rank, most_coefficients)
            note(f"{basis.size} coefficients are too many to fit, so their {count} leading components stand for them.")
        functions = np.linalg.solve(root.T, directions[:count].T)
        # A component's sign is arbitrary; this one does not depend on the order of the sites.
        functions *= np.where(((centred @ basis.gram @ functions) ** 3).sum(axis=0) < 0, -1, 1)
        scores = centred @ basis.gram @ functions if count else coefficients @ basis.gram
        word = "component" if count else "coefficient"
        outcome = f"{counted(scores.shape[1], word)}" + (
            f", with {shares[:count].sum():.0%} of the variance" * bool(count)
        )
        how = "" if len(tried) == 1 else ", chosen by cross-validation"
        note(f'The {len(curves):,} curves of "{curves.name}" are smoothed with {basis}{how}, and stand as {outcome}.')
        shown = thinned(curves.places, _SHOWN_CURVES)
        secondaries = (
            ComponentScores.of(f"{curves.name} {word} {i}", curves.places, each) for i, each in enumerate(scores.T, 1)
        )
        reduction = CurveComponents(
            basis, curves.take(shown[:1]), coefficients[shown], functions, shares[:count], tuple(tried), errors
        )
        return tuple(secondaries), reduction

    def _bases(self, curves: Curves) -> list[Basis]:
        """The candidates, the smallest first."""
        times, readings = np.unique(curves.times), int(np.median(np.bincount(curves.site)))
        start, end = float(times[0]), float(times[-1])
        if (self.basis_size or 0) > len(times):
            raise InputError(
                f'The basis size is {self.basis_size}, but the curves "{curves.name}" have {len(times):,} distinct '
                "times. Give a smaller one, or leave it empty."
            )
        # One more step closes the cycle: hours 1 to 24 have a period of 24.
        period = self.period or (end - start) * len(times) / (len(times) - 1)
        kinds = [self.basis] if self.basis != "auto" else ["fourier"] if self.period else ["fourier", "bspline"]
        if self.basis_size:
            return [Basis(kind, self.basis_size, start, end, period) for kind in kinds]
        sizes = [size for size in _SIZES if size <= max(1, 0.6 * min(readings, len(times)))]
        return [
            Basis(kind, size, start, end, period) for size in sizes for kind in kinds if size % 2 or kind != "fourier"
        ]


def _readable(curves: Curves) -> Optional[Curves]:
    """Without the sites that have too few readings to make a curve."""
    counts = np.bincount(curves.site, minlength=len(curves))
    enough = counts >= max(2, min(5, np.median(counts) / 4))
    kept = curves if enough.all() else curves.take(enough)
    if len(kept) < FEWEST_SAMPLES or not np.ptp(kept.times):
        warn(
            f'The curves "{curves.name}" are left out: they need readings at two or more times at each of '
            f"{FEWEST_SAMPLES} sites. Check the time field, and that a site's rows share their coordinates."
        )
        return None
    if not enough.all():
        note(f'Left out {counted((~enough).sum(), "curve")} of "{curves.name}" with too few readings.')
    return kept


def curve_secondaries(samples: Samples, components: Optional[int] = None) -> tuple[Variable, ...]:
    """The scores of the curves' leading functional components, at the curves' sites. The target plays no part."""
    return CurveOptions(components=components).reduced(samples)[0]


@dataclass(frozen=True)
class FunctionalCokriging(CokrigingOptions, CurveOptions, Predictor):
    method: ClassVar[str] = "functional-cokriging"
    title: ClassVar[str] = "Functional cokriging"
    uses: ClassVar[tuple[Input, ...]] = ("covariates", "secondaries", "curves", "barriers")
    needs: ClassVar[tuple[Input, ...]] = ("curves",)
    references: ClassVar[tuple[str, ...]] = (
        "Giraldo, R., Herrera, L. and Leiva, V. (2020). Cokriging prediction using as secondary variable a "
        "functional random field with application in environmental pollution. Mathematics 8, 1305.",
        WACKERNAGEL,
    )

    def _fit(self, samples: Samples) -> CokrigingModel:
        with stage(0, 0.2):
            room = None if self.screening else max(1, MOST_SECONDARIES - len(samples.secondaries))
            scores, reduction = self.reduced(samples, room)
        with stage(0.2, 1):
            secondaries = usable_secondaries(replace(samples, secondaries=(*scores, *samples.secondaries)))
            return self.cokrige(samples, secondaries, reduction)
