"""From a name, a path or a dict, with changes, to a case of the compiled part."""

import functools
import json
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _core
from ._errors import refusal
from ._functions import Function
from ._mesh import Mesh

Case = str | os.PathLike[str] | Mapping[str, Any]
Changes = Mapping[str, Any]


def compiled(case: Case, changes: Changes | None) -> _core.Case:
    if not isinstance(case, (str, os.PathLike, Mapping)):
        raise refusal("case", f"this is a {type(case).__name__}", "give an example's name, a path or a dict")
    if not isinstance(changes, Mapping | None):
        raise refusal("changes", f"this is a {type(changes).__name__}", 'give a dict, as `{"mesh.refine": 1}`')
    writer = _TomlWriter()
    path, settings = (None, "\n".join(writer.entries((), case))) if isinstance(case, Mapping) else (case, "")
    result = _core.Case(path, settings, [writer.change(str(key), value) for key, value in (changes or {}).items()])
    if writer.mesh is not None:
        result.set_mesh(writer.mesh._compiled)
    for names, function in writer.functions:
        result.define(names, function, function.uses_time)
    return result


class _TomlWriter:
    """A function becomes a name that the case defines, and a mesh is kept aside."""

    def __init__(self) -> None:
        self.mesh: Mesh | None = None
        self.functions: list[tuple[list[str], Function]] = []

    def change(self, key: str, value: object) -> str:
        path = tuple(part.strip("\"'") for part in re.findall(r"""\"[^"]*"|'[^']*'|[^.]+""", key))
        if path in (("mesh",), ("mesh", "file")):
            self.mesh = None
        return f"{'.'.join(map(_key, path))}={'unset' if value is None else self.value(path, value)}"

    def entries(self, path: tuple[str, ...], table: Mapping[Any, Any]) -> list[str]:
        given = ((str(key), value) for key, value in table.items() if value is not None)
        return [f"{_key(key)} = {self.value((*path, key), value)}" for key, value in given]

    def value(self, path: tuple[str, ...], value: object, is_item: bool = False) -> str:
        key = ".".join(path)
        if isinstance(value, Mesh) and path in (("mesh",), ("mesh", "file")):
            self.mesh = value
            return "{}" if path == ("mesh",) else '""'
        if isinstance(value, (str, os.PathLike)):
            return _quoted(os.fsdecode(value))
        if isinstance(value, (bool, np.bool_)):
            return "true" if value else "false"
        if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
            return str(int(value))
        if isinstance(value, numbers.Real):
            return repr(float(value))
        if isinstance(value, Mapping):
            return "{" + ", ".join(self.entries(path, value)) + "}"
        if isinstance(value, np.ndarray):
            return self.value(path, value.tolist(), is_item)
        if isinstance(value, Sequence) and not isinstance(value, bytes):
            return "[" + ", ".join(self.value(path, item, True) for item in value) + "]"
        if callable(value):
            function = Function(key, value, not is_item and _is_vector(path))
            names = [f"python_function_{len(self.functions)}_{k}" for k in range(function.components)]
            self.functions.append((names, function))
            return json.dumps(names if function.is_vector else names[0])
        next_step = "give a number, a string, a path, a list, a dict or a function"
        if path[:1] == ("mesh",):
            next_step += "; `slipflow.Mesh.from_meshio` and `from_pyvista` take other packages' meshes"
        raise refusal(key, f"a {type(value).__name__} cannot stand here", next_step)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _quoted(name)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


@functools.cache
def _schema() -> Any:
    return json.loads(_core.schema())


def _is_vector(path: tuple[str, ...]) -> bool:
    schema = _schema()
    for key in path:
        inner = schema.get("properties", {}).get(key) or schema.get("additionalProperties")
        schema = inner if isinstance(inner, dict) else {}
    return "array" in schema.get("type", ())
