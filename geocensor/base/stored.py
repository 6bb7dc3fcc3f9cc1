"""Values that a model file can hold.

A stored class is a dataclass whose fields are None, numbers, text, arrays, other stored values,
or tuples and text-keyed dicts of these. Its tag and its field names are part of the file format:
a later field needs a default, and nothing is renamed without a migration.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}


def stored(tag: str) -> Callable[[type[T]], type[T]]:
    """Register a dataclass under the tag that model files know it by."""

    def register(cls: type[T]) -> type[T]:
        _CLASSES[tag], _TAGS[cls] = cls, tag
        return cls

    return register


def is_known(tag: str) -> bool:
    return tag in _CLASSES


class Packer:
    """Turns a stored value into JSON data and a list of arrays. Shared parts are kept once."""

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self.objects: list[dict[str, Any]] = []
        self._seen: dict[int, tuple[object, dict[str, int]]] = {}

    def pack(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, tuple | list):
            return [self.pack(item) for item in value]
        if isinstance(value, dict):
            return {"dict": {key: self.pack(item) for key, item in value.items()}}
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, self._add(value))
        return self._seen[id(value)][1]

    def _add(self, value: Any) -> dict[str, int]:
        if isinstance(value, np.ndarray):
            self.arrays.append(value)
            return {"array": len(self.arrays) - 1}
        if type(value) not in _TAGS:
            raise TypeError(f"{type(value).__name__} is not a stored class")
        names = [field.name for field in dataclasses.fields(value) if field.init]
        fields = {name: self.pack(getattr(value, name)) for name in names}
        self.objects.append({"tag": _TAGS[type(value)], "fields": fields})
        return {"object": len(self.objects) - 1}


def unpack(root: Any, objects: list[dict[str, Any]], arrays: list[np.ndarray]) -> Any:
    """Rebuild what a `Packer` took apart. Only registered classes are ever created."""
    built: list[Any] = []

    def resolve(data: Any) -> Any:
        if isinstance(data, list):
            return tuple(resolve(item) for item in data)
        if not isinstance(data, dict):
            return data
        if "dict" in data:
            return {key: resolve(item) for key, item in data["dict"].items()}
        return arrays[data["array"]] if "array" in data else built[data["object"]]

    for entry in objects:
        fields = {name: resolve(data) for name, data in entry["fields"].items()}
        built.append(_CLASSES[entry["tag"]](**fields))
    return resolve(root)
