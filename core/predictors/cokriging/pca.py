"""Cokriging with the leading principal components of the secondaries and their products (Parreño-Lachica)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...data.exhibits import Exhibit, Listing
from ...data.samples import Samples, Sites, Variable
from ...geometry.places import Places
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ...runtime.journal import counted, note, warn
from ...runtime.options import option
from ...runtime.progress import checkpoint, stage, steps
from ...runtime.storage import stored
from ..base import Input, Predictor
from ..imputation import imputed
from ..kriging.predictor import quick_model
from ..transforms import Power, named_transform
from ..trend import LinearTrend
from .classical import WACKERNAGEL
from .model import CokrigingModel, Reduction
from .options import MOST_SECONDARIES, CokrigingOptions
from .secondaries import ComponentScores, normalising_transform, usable_secondaries

_MOST_TERMS = 1300
_MOST_NUMBERS = 100_000_000


@stored("principal-components")
@dataclass(frozen=True, eq=False)
class PrincipalComponents(Reduction):
    """`loadings` is (terms, components kept); `shares` are all components' parts of the variance."""

    label: str
    terms: tuple[str, ...]
    loadings: Array
    shares: Array

    @classmethod
    def of(cls, label: str, terms: dict[str, Array], count: int) -> tuple[PrincipalComponents, Array]:
        """And the (sites, components) scores, from the correlation matrix: equations 3 and 4."""
        varying = {name: each for name, each in terms.items() if np.ptp(each) > 1e-12 * np.abs(each).max()}
        table = np.column_stack([(each - each.mean()) / each.std(ddof=1) for each in varying.values()])
        eigenvalues, vectors = np.linalg.eigh(table.T @ table)
        shares = np.maximum(eigenvalues[::-1], 0) / eigenvalues.sum()
        loadings = vectors[:, ::-1][:, : min(count, (shares > 1e-10).sum())]
        # The sign is arbitrary: the first term with a weight of note counts upward.
        loadings = loadings * np.sign([each[np.abs(each) > 0.1 * np.abs(each).max()][0] for each in loadings.T])
        return cls(label, tuple(varying), loadings, shares), table @ loadings

    @property
    def names(self) -> list[str]:
        return [f"{self.label} {index + 1}" for index in range(self.loadings.shape[1])]

    def settings(self) -> dict[str, str]:
        kept = len(self.names)
        share = f"{self.shares[:kept].sum():.0%} of their variance"
        return {"components": f"{kept} of {counted(len(self.terms), 'term')} ({self.label}), with {share}"}

    def exhibits(self) -> Sequence[Exhibit]:
        loadings = tuple((term, *row) for term, row in zip(self.terms, self.loadings.tolist()))
        shares = 100 * self.shares[: max(len(self.names), 10)]
        explained = zip(map(str, range(1, len(shares) + 1)), shares.tolist(), np.cumsum(shares).tolist())
        return [
            Listing("Loadings", ("Term", *self.names), loadings, "The weight of each standardised term."),
            Listing(
                "Explained variance",
                ("Component", "Variance explained, %", "Cumulative, %"),
                tuple(explained),
                "Of the terms, not of the target. If the first explains little, keep more, or choose cokriging.",
            ),
        ]


@dataclass(frozen=True)
class PcaCokriging(CokrigingOptions, Predictor):
    method: ClassVar[str] = "pca-cokriging"
    title: ClassVar[str] = "PCA cokriging"
    uses: ClassVar[tuple[Input, ...]] = ("covariates", "secondaries", "barriers")
    needs: ClassVar[tuple[Input, ...]] = ("secondaries",)
    references: ClassVar[tuple[str, ...]] = (
        "Parreño-Lachica, G. Spatial prediction simulation with nonlinear multicovariate.",
        WACKERNAGEL,
    )

    interactions: bool = option(
        "switch",
        "Interactions",
        "Add the product of each pair of secondaries before the components are found: PCAI in place of PCA.",
        True,
        advanced=False,
    )
    components: int = option(
        "integer",
        "Components",
        "How many principal components serve as secondaries.",
        1,
        least=1,
        most=MOST_SECONDARIES,
    )
    mixing: str = option(
        "choice",
        "Mix the target in",
        "The paper's transforms, which mix the target into each secondary: exp is its equation 9, sqrt its 10, and "
        "by-size takes exp for secondaries larger than the target. They raise correlations, but add no information.",
        "none",
        choices=("none", "exp", "sqrt", "by-size"),
    )
    mixing_weight: float = option("number", "Mixing weight", "The target's weight, ρ.", 0.6, above=0, below=1)

    @property
    def hides_whole_site(self) -> bool:
        return self.mixing != "none"

    def _fit(self, samples: Samples) -> CokrigingModel:
        secondaries = usable_secondaries(samples)
        if not secondaries:
            return self.cokrige(samples, ())
        with stage(0, 0.3):
            places, terms = self._terms(samples, secondaries)
        label = "PCAI" if len(terms) > len(secondaries) else "PCA"
        reduction, scores = PrincipalComponents.of(label, terms, self.components)
        note(f"The secondaries are reduced to components: {reduction.settings()['components']}.")
        made = [ComponentScores.of(name, places, each) for name, each in zip(reduction.names, scores.T)]
        with stage(0.3, 1):
            model = self.cokrige(samples, made, reduction)
        if self.hides_whole_site and model.press:
            return replace(model, press=replace(model.press, leaks=True))
        return model

    def _terms(self, samples: Samples, secondaries: Sequence[Variable]) -> tuple[Places, dict[str, Array]]:
        """The sites, and each term there: equations 1 and 2."""
        places = (
            samples.places if self.hides_whole_site else Places.joined(*(each.places for each in secondaries)).unique()
        )
        count = len(secondaries) * (len(secondaries) + 1) // 2 if self.interactions else len(secondaries)
        if count > _MOST_TERMS or count * len(places) > _MOST_NUMBERS:
            raise InputError(
                f"{len(secondaries)} secondaries at {len(places):,} sites make {count:,} terms, which is too many. "
                "Use fewer secondaries, or switch the interactions off."
            )
        if self.hides_whole_site:
            warn(
                f'The paper\'s transforms mix "{samples.name}" into the secondaries, so hiding the target alone '
                "would measure a leak. Validation hides the whole site, and only the target's own sites are used."
            )
        target = imputed(samples).values if self.hides_whole_site else samples.values
        terms: dict[str, Array] = {}
        for index, secondary in enumerate(steps(secondaries), 1):
            name = secondary.name if secondary.name not in terms else f"{secondary.name} ({index})"
            secondary = imputed(secondary)
            if self.hides_whole_site:
                terms[name] = self._mixed(target, _completed(secondary, places))
                continue
            choice = self.secondary_transform_name
            transform = normalising_transform(secondary) if choice == "auto" else named_transform(choice, secondary)
            values = _completed(replace(secondary, values=transform.forward(secondary.values)), places)
            # A product needs a zero that does not move with the unit, as a logarithm's does.
            terms[name] = values if isinstance(transform, Power) and transform.exponent else values - values.min()
        for (first, one), (second, other) in itertools.combinations(list(terms.items()) * self.interactions, 2):
            checkpoint()
            terms[f"{first} × {second}"] = one * other
        return places, terms

    def _mixed(self, target: Array, secondary: Array) -> Array:
        """Equations 9 and 10, on values brought to between 0 and 1: as printed, 9 overflows on the paper's data."""
        z, x = ((each - each.min()) / (np.ptp(each) or 1) for each in (target, secondary))
        rho = self.mixing_weight
        if self.mixing == "exp" or (self.mixing == "by-size" and np.abs(secondary).mean() > np.abs(target).mean()):
            return np.asarray(np.exp(rho * z + math.exp(1 - rho**2) * x))
        return np.asarray(np.sqrt(rho * z + math.sqrt(1 - rho**2) * x))


def _completed(variable: Variable, places: Places) -> Array:
    """The variable's values at these places; kriged where it has none."""
    there, here = places.shared_with(variable.places)
    values = np.full(len(places), np.nan)
    values[there] = variable.values[here]
    missing = np.isnan(values)
    if missing.any():
        model = quick_model(Samples.of(variable.places, variable.values), Power(), LinearTrend())
        values[missing] = model.predict(Sites(places.take(missing))).mean
        note(f'A component needs every secondary, so "{variable.name}" is kriged at {counted(missing.sum(), "site")}.')
    return values
