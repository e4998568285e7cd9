"""Kernels that take structs. CuPy passes only arrays and scalars, so an entry takes the fields.

In the source, such a kernel is ``EACH void name(i64 item, ...)``. A struct that it takes by value is filled
from the like-named attributes of a Python object. A pointer to a struct takes a ``Table`` with the same
fields.
"""

import re
from typing import Any, NamedTuple

from gpu_roof.backends.tables import Table

_STRUCT = re.compile(r"^struct (\w+) \{([^{}()]*)\};", re.MULTILINE)
_KERNEL = re.compile(r"^EACH void (\w+)\(\s*i64 \w+,([^)]*)\)", re.MULTILINE)
_DECLARATION = re.compile(r"((?:const )?(\w+)(\*?)) (\w+(?:,\s+\w+)*)")
_FIELD_TYPES = {float: "double", int: "i64", bool: "bool"}


class Declaration(NamedTuple):
    """A parameter or a field."""

    text: str
    """Its whole type, as in ``const double*``."""
    base: str
    pointer: bool
    name: str


def _declarations(text: str, separator: str) -> list[Declaration]:
    found = (_DECLARATION.search(part) for part in re.sub(r"//.*", "", text).split(separator))
    return [
        Declaration(one[1], one[2], bool(one[3]), name.strip())
        for one in filter(None, found)
        for name in one[4].split(",")
    ]


class Entries:
    """Those of one source."""

    def __init__(self, source: str) -> None:
        self._structs = {name: _declarations(body, ";") for name, body in _STRUCT.findall(source)}
        self.kernels = {name: _declarations(head, ",") for name, head in _KERNEL.findall(source)}

    def source(self) -> str:
        """A function ``each_<name>`` for each kernel, which gives a thread to each item."""
        return '#line 1 "entries"\n' + "".join(map(self._entry, self.kernels))

    def _entry(self, kernel: str) -> str:
        heads, passed = ["i64 items"], ["item"]
        for text, base, pointer, name in self.kernels[kernel]:
            if base not in self._structs or pointer:
                heads.append(f"{text.replace(base, 'double') if base in self._structs else text} {name}")
                passed.append(f"({text}){name}")
            else:
                heads += (f"{field.text} {name}_{field.name}" for field in self._structs[base])
                passed.append("{" + ", ".join(f"{name}_{field.name}" for field in self._structs[base]) + "}")
        return (
            f'extern "C" __global__ void each_{kernel}({", ".join(heads)}) {{\n'
            f"    const i64 item = thread_item();\n    if (item < items) {kernel}({', '.join(passed)});\n}}\n"
        )

    def flatten(self, kernel: str, arguments: tuple[Any, ...]) -> list[Any]:
        """The arguments of a kernel's entry, after the count."""
        values = []
        for (_, base, pointer, name), value in zip(self.kernels[kernel], arguments, strict=True):
            fields = self._structs.get(base)
            if fields is None:
                values.append(value)
            elif not pointer:
                values += (getattr(value, field.name) for field in fields)
            elif isinstance(value, Table) and _fields_of(value) == [(one.name, one.text) for one in fields]:
                values.append(value.data)
            else:
                raise TypeError(f"{kernel}: {name} must be a Table with the fields of {base}")
        return values


def _fields_of(table: Table) -> list[tuple[str, str]]:
    return [(name, _FIELD_TYPES[kind]) for name, kind in table.layout.__annotations__.items()]
