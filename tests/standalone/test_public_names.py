"""Users' scripts depend on these names, so none may go.

To record new ones: PYTHONPATH=.dev python tests/standalone/test_public_names.py
"""

import inspect
from pathlib import Path

import isopleth
from isopleth.core.jobs.inputs.methods import METHODS
from isopleth.core.jobs.mapping import FILE_NAMES
from isopleth.core.standalone.cli import COMMANDS, parser_of

RECORD = Path(__file__).resolve().parents[1] / "fixtures" / "public_names.txt"


def command_names():
    for command in COMMANDS:
        yield f"isopleth {command}"
        for action in parser_of(command)._actions:
            for flag in action.option_strings:
                yield f"isopleth {command} {flag}"
                words = action.metavar.split("|") if isinstance(action.metavar, str) else []
                yield from (f"isopleth {command} {flag} {word}" for word in words if word.islower())
    for method, cls in METHODS.items():
        yield from (f"method {method} option {each.name}" for each in cls.declared())
        yield from (f"method {method} raster {name}" for name in cls.extra_rasters)
    yield from (f"output {name} {file}" for name, file in FILE_NAMES.items())


def python_names(prefix, holder, names):
    for name in names:
        member = getattr(holder, name)
        yield f"{prefix}.{name}"
        if inspect.isfunction(member):
            parameters = inspect.signature(member).parameters.values()
            named = (each.name for each in parameters if each.kind != each.VAR_KEYWORD and each.name != "self")
            yield from (f"{prefix}.{name}({each})" for each in named)
        elif inspect.isclass(member):
            yield from python_names(f"{prefix}.{name}", member, [each for each in vars(member) if each[0] != "_"])


def public_names():
    return {*command_names(), *python_names("isopleth", isopleth, isopleth.__all__)}


def test_no_public_name_has_gone():
    recorded = set(RECORD.read_text(encoding="utf-8").splitlines())
    assert "isopleth map --threshold" in recorded
    assert sorted(recorded - public_names()) == []


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(public_names())) + "\n", encoding="utf-8")
