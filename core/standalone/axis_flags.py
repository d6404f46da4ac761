"""The flags of depth and time where a command cannot use them, or where a saved model has settled them."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence

from ..data.samples import Samples
from ..geometry.axis import DEPTH
from ..jobs.inputs.axes import axis_of
from ..runtime.errors import InputError
from .flags import Parser

_COMMANDS = ("map", "predict", "compare", "samples", "zones", "simulate", "plan")
_PURPOSES = {
    "--depth-field": "names the field of depths",
    "--top-field": "names the field of the samples' tops",
    "--bottom-field": "names the field of the samples' bottoms",
    "--depth-unit": "gives the unit of depths",
    "--at-depth": "chooses single depths",
    "--depth-range": "chooses a layer of ground",
    "--density": "turns a volume into tonnes",
    "--date-field": "names the field of dates",
    "--at-date": "chooses single dates",
    "--thickness": "gives the dissolved mass",
    "--porosity": "gives the dissolved mass",
    "--summary": "sums up each site's results in a laboratory table",
}
_NEAREST = {
    "--at-depth": ("--depth-range", "give a layer with --depth-range TOP BOTTOM"),
    "--depth-range": ("--at-depth", "give each depth with --at-depth"),
    "--at-date": ("--start-date", "give a period with --start-date and --end-date"),
}
"""The flag that comes nearest in meaning, and the remedy for a command that has it."""


def refuse_misplaced(command: str, unknown: Sequence[str], parser_of: Callable[[str], Parser]) -> None:
    """Refuse a flag of depth or time among the words `unknown` to a command, and name the commands that take it."""
    for flag in (word.partition("=")[0] for word in unknown):
        if flag in _PURPOSES and not parser_of(command).takes(flag):
            *others, last = (each for each in _COMMANDS if parser_of(each).takes(flag))
            takers = f"{', '.join(others)} or {last}" if others else last
            nearest, advice = _NEAREST.get(flag, ("", ""))
            instead = f" and {advice}" if parser_of(command).takes(nearest) else ""
            raise InputError(
                f"isopleth {command} cannot use {flag}, which {_PURPOSES[flag]}. Leave it out{instead}, or use it "
                f"with isopleth {takers}."
            )


def check_own_axis(args: Namespace, samples: Samples) -> None:
    """Let the flags repeat the fields and the unit with which a saved model was fitted, and refuse any others."""
    axis, flags = axis_of(samples), vars(args)
    own: dict[str, str] = {}
    if axis is not None:
        one = "depth_field" if axis.kind == DEPTH else "date_field"
        own = dict(zip([one] if len(axis.fields) == 1 else ["top_field", "bottom_field"], axis.fields))
        own |= {"depth_unit": axis.unit} if axis.kind == DEPTH else {}
    names = ["depth_field", "top_field", "bottom_field", "date_field"]
    # Depths that are given with the command may be in any unit.
    names += [] if flags.get("depths") or flags.get("depth_range") else ["depth_unit"]
    for name in names:
        if flags.get(name) and flags[name].casefold() != own.get(name, "").casefold():
            fitted = " ".join(f'{_flag(key)} "{value}"' for key, value in own.items()) or "neither depths nor dates"
            raise InputError(
                f'{_flag(name)} is "{flags[name]}", but the model was fitted with {fitted}. Leave it out, or map the '
                "samples again with it."
            )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
