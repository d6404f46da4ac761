"""Frozen dataclasses to plain JSON values and back.

Only classes marked with `stored` can be rebuilt, and each field is checked against its annotation, so
loading runs no code from the file. The file holds a class's tag and its fields' stored names, so the code's own
names may change. docs/model-format.md describes the format.

Arrays stand once each in a pool beside the tree, because a blend's members share their samples.
"""

from __future__ import annotations

import dataclasses
import math
import typing
from typing import Any, Callable, TypeVar, Union

import numpy as np

from .arrays import Array

T = TypeVar("T")
_classes: dict[str, type] = {}
_forms: dict[type, _Form] = {}
_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}
_LARGEST_ARRAY = 200_000_000


class DamagedError(Exception):
    """A tree that does not describe the expected object."""


class _Form(typing.NamedTuple):
    tag: str
    bare: bool
    names: dict[str, str]


def stored(tag: str, *, bare: bool = False, **names: str) -> Callable[[type[T]], type[T]]:
    """Let a dataclass be saved. `names` gives a field another name in the file, in subclasses too.

    A `bare` class has one field, an array, and is written as that array alone.
    """

    def register(cls: type[T]) -> type[T]:
        if _classes.setdefault(tag, cls) is not cls:
            raise TypeError(f'{cls.__name__} cannot be stored as "{tag}", which is {_classes[tag].__name__}.')
        inherited = next((_forms[parent].names for parent in cls.__mro__ if parent in _forms), {})
        _forms[cls] = _Form(tag, bare, {**inherited, **names})
        return cls

    return register


class Encoder:
    def __init__(self) -> None:
        self.arrays: list[dict[str, Any]] = []
        self._seen: dict[int, tuple[int, Array]] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            if id(value) not in self._seen:
                self._seen[id(value)] = (len(self.arrays), value)
                self.arrays.append(_encoded_array(value))
            return {"array": self._seen[id(value)][0]}
        if dataclasses.is_dataclass(value):
            tag, bare, names = _forms[type(value)]
            own = (each.name for each in dataclasses.fields(value))
            fields = {names.get(name, name): self.encode(getattr(value, name)) for name in own}
            return fields.popitem()[1] if bare else {"type": tag, **fields}
        if isinstance(value, (tuple, list)):
            return [self.encode(item) for item in value]
        if isinstance(value, np.generic):
            value = value.item()
        return repr(value) if isinstance(value, float) and not math.isfinite(value) else value


def _encoded_array(array: Array) -> dict[str, Any]:
    flat = array.ravel()
    if flat.size and (flat == flat[0]).all():
        flat = flat[:1]
    values = flat.tolist()
    if array.dtype.kind == "f" and not np.isfinite(flat).all():
        values = [value if math.isfinite(value) else repr(value) for value in values]
    return {"dtype": _DTYPES[array.dtype.kind], "shape": list(array.shape), "values": values}


class Decoder:
    def __init__(self, arrays: Any) -> None:
        self._arrays = [_decoded_array(entry) for entry in arrays]

    def decode(self, value: Any, expected: Any) -> Any:
        origin, arguments = typing.get_origin(expected), typing.get_args(expected)
        if origin is Union:
            return None if value is None else self.decode(value, arguments[0])
        if expected == Array:
            return self._arrays[value["array"]]
        if origin is tuple and isinstance(value, list):
            kinds = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
            if len(kinds) == len(value):
                return tuple(self.decode(item, kind) for item, kind in zip(value, kinds))
        elif expected is float and (type(value) in (int, float) or value in ("nan", "inf", "-inf")):
            return float(value)
        elif expected in (int, bool, str) and type(value) is expected:
            return value
        elif isinstance(value, dict) and "type" in value:
            return self._object(value, expected)
        elif expected in _forms and _forms[expected].bare:
            return expected(self.decode(value, Array))
        raise DamagedError(f"{str(value)[:40]} stands where {getattr(expected, '__name__', 'a list')} belongs")

    def _object(self, value: dict[str, Any], expected: type) -> Any:
        cls = _classes.get(value["type"])
        if cls is None or not issubclass(cls, expected):
            raise DamagedError(f'it holds an unknown part, "{str(value["type"])[:40]}"')
        hints, own = typing.get_type_hints(cls), {in_file: name for name, in_file in _forms[cls].names.items()}
        fields = {own.get(name, name): item for name, item in value.items() if name != "type"}
        return cls(**{name: self.decode(item, hints[name]) for name, item in fields.items()})


def _decoded_array(entry: dict[str, Any]) -> Array:
    shape = tuple(int(size) for size in entry["shape"])
    if entry["dtype"] not in _DTYPES.values() or math.prod(shape) > _LARGEST_ARRAY:
        raise DamagedError("an array has an impossible type or size")
    values = np.array(entry["values"], dtype=entry["dtype"])
    return np.full(shape, values[0]) if values.shape == (1,) else values.reshape(shape)
