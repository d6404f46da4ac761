"""What a result is, so that the plugin can name and style it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Optional

Style = Literal["values", "spread", "risk", "ranks"]


@dataclass(frozen=True)
class Look:
    names: tuple[str, ...]
    """Of the layer, and of a further layer for each further band that is to be shown."""
    style: Optional[Style] = None
    field: str = ""
    """The one by which features are styled."""
    thresholds: tuple[float, ...] = ()
    """The colour changes at these."""
    depth: int = 0
    """Of a run's rasters, that with the least goes on top."""
