"""Imports run one way."""

import ast
from pathlib import Path

import gpu_roof

ROOT = Path(gpu_roof.__file__).parent
LAYERS = [
    "errors journal grades settings options ragged accuracy versions backend cuda",
    "cloud",
    "surface imagery",
    "contours",
    "io methods",
    "simulation matching",
    "pipeline",
    "report",
    "assessment",
    "evaluation api",
    "cli __main__",
]
"""A part may import from its own line and from earlier ones."""


def imports():
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gpu_roof."):
                yield path, path.relative_to(ROOT).with_suffix("").parts[0], node.module.split(".")[1]


def test_no_part_imports_from_a_later_layer():
    rank = {part: number for number, line in enumerate(LAYERS) for part in line.split()}
    assert [(path.name, target) for path, part, target in imports() if rank[target] > rank[part]] == []


def test_no_two_parts_import_each_other():
    pairs = {(part, target) for _, part, target in imports() if part != target}
    # The backend module defines the protocol, and imports an implementation only when it is chosen.
    assert {pair for pair in pairs if pair[::-1] in pairs} == {("backend", "cuda"), ("cuda", "backend")}
