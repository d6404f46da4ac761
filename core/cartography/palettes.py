"""The colours of classes, for QGIS and the report alike.

Every palette darkens steadily as values rise, so its order survives a grey print and any colour blindness. Colours
are laid out in Oklab (Ottosson, 2020), whose first coordinate is the lightness that the eye perceives.
"""

from __future__ import annotations

import numpy as np

from ..runtime.arrays import Array

INK, LIMIT = "#1f2933", "#000000"
"""The colours of ordinary lines and text, and of a threshold's isopleth."""
WALL = "#6f6a62"
"""The colour of a barrier."""
_LIGHTEST, _DARKEST = 0.97, 0.38
_COOL = ((0.66, 0.095, 245), (0.82, 0.07, 228), (0.97, 0.012, 215))
_WARM = ((0.38, 0.13, 2), (0.54, 0.185, 26), (0.70, 0.165, 50), (0.84, 0.14, 80), (0.97, 0.05, 100))
_PURPLE = ((0.38, 0.14, 300), (0.68, 0.10, 295), (0.97, 0.012, 290))
"""The knots of each ramp: lightness, chroma, and hue in degrees."""
_CONES = np.array(
    [[1, 0.3963377774, 0.2158037573], [1, -0.1055613458, -0.0638541728], [1, -0.0894841775, -1.291485548]]
)
_PRIMARIES = np.array(
    [
        [4.0767416621, -3.3077115913, 0.2309699292],
        [-1.2684380046, 2.6097574011, -0.3413193965],
        [-0.0041960863, -0.7034186147, 1.707614701],
    ]
)


def concentration_colours(under: int, over: int) -> Array:
    """Return (under + over, 4) RGBA: blues for the classes under a threshold, then yellow to dark red."""
    if not under:
        return _along(_WARM, np.linspace(0.93, _DARKEST, over) if over > 1 else np.array([0.8]))
    if not over:
        return _along(_COOL, np.linspace(_LIGHTEST, 0.68, under) if under > 1 else np.array([0.9]))
    # Clean ground stays pale however many classes it has, so that the eye goes to what is over the limit.
    turn = max(0.76, _LIGHTEST - (_LIGHTEST - _DARKEST) * (under - 0.5) / (under + over - 1))
    turn = min(turn, 0.87)
    cool = np.linspace(_LIGHTEST, turn + 0.03, under)
    warm = np.linspace(turn - 0.03, max(_DARKEST, turn - 0.03 - 0.13 * (over - 1)), over)
    return np.vstack([_along(_COOL, cool), _along(_WARM, warm)])


def uncertainty_colours(count: int) -> Array:
    """Return (count, 4) RGBA from white to purple."""
    return _along(_PURPLE, np.linspace(_LIGHTEST, _DARKEST, count) if count > 1 else np.array([0.8]))


def residual_colours(each_side: int) -> Array:
    """Return (2 × each_side + 1, 4) RGBA from blue through white to red. These darken with the size of an error."""
    steps = np.arange(1, each_side + 1) / max(each_side, 1)
    cool, warm = _along(_COOL, 0.97 - 0.4 * steps[::-1]), _along(_WARM, 0.97 - 0.45 * steps)
    return np.vstack([cool, np.ones((1, 4)), warm])


def hex_code(colour: Array) -> str:
    """Write RGBA from 0 to 1 as `#rrggbb`."""
    return "#" + "".join(f"{round(255 * float(each)):02x}" for each in colour[:3])


def _along(knots: tuple[tuple[float, float, float], ...], lightness: Array) -> Array:
    """Return the ramp's sRGB colours at these lightnesses, rounded to eight bits."""
    at, chromas, hues = np.array(knots).T
    chroma, hue = np.interp(lightness, at, chromas), np.radians(np.interp(lightness, at, hues))
    oklab = np.column_stack([lightness, chroma * np.cos(hue), chroma * np.sin(hue)])
    linear = np.clip((oklab @ _CONES.T) ** 3 @ _PRIMARIES.T, 0, 1)
    encoded = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return np.column_stack([np.round(255 * encoded) / 255, np.ones(len(lightness))])
