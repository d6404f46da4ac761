"""Numbers as a reader wants them."""

from __future__ import annotations

import math


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, but for whole digits, which all stay: `0.0123`, `12,346`, `1.2e-09`."""
    if not math.isfinite(value):
        return "–"
    whole = 10**digits - 0.5 <= abs(value) < 1e9
    text = f"{value:,.0f}" if whole else f"{value + 0.0:,.{digits}g}"
    return "−" + text[1:] if text.startswith("-") else text


def exact(value: float) -> str:
    """A threshold or a measurement, as the user wrote it."""
    return f"{value:.10g}"


def percent(share: float) -> str:
    """Rounding never turns some into none, or most into all."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def area(hectares: float) -> str:
    if hectares >= 100_000:
        return f"{number(float(f'{hectares / 100:.3g}'))} km²"
    return f"{number(float(f'{hectares:.3g}'))} ha" if hectares >= 1 else f"{hectares * 1e4:,.0f} m²"


def volume(cubic_metres: float) -> str:
    """To three digits, and to whole cubic metres."""
    if cubic_metres >= 1e8:
        return f"{number(float(f'{cubic_metres / 1e9:.3g}'))} km³"
    return f"{float(f'{cubic_metres:.3g}'):,.0f} m³"


def coordinate(value: float, span: float) -> str:
    """Fine enough to find a sample in a survey that is `span` across."""
    return f"{value:.{max(0, 4 - math.floor(math.log10(span or 1)))}f}"


def unit_label(name: str, unit: str) -> str:
    """Follow the name of an axis or a legend with its unit, unless it holds that already, as `Pb (mg/kg)` does."""
    return name if not unit or f"({unit})" in name or f"[{unit}]" in name else f"{name}, {unit}"
