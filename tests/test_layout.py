"""Imports run one way."""

import ast
import graphlib
from pathlib import Path

import gpu_roof

ROOT = Path(gpu_roof.__file__).parent
LAYERS = [
    "errors journal grades options",
    "backends",
    "learning",
    "cloud",
    "surface imagery",
    "contours",
    "io",
    "streaming methods simulation",
    "settings evaluation",
    "response",
    "report",
    "pipeline",
    "workflows",
    "api",
    "cli __main__",
]
"""A part may import from its own line and from earlier ones."""
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in ROOT.rglob("*.py")
    if path.name != "__init__.py"
}


def imports():
    """Each module of the package with each one that it imports, at the top or inside a function."""
    for module, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
                targets = {name.removeprefix("gpu_roof.") for name in names if name.startswith("gpu_roof.")}
                yield from ((module, target) for target in targets & MODULES.keys())


def part(module):
    return module.split(".")[0]


def test_no_part_imports_from_a_later_layer():
    rank = {name: number for number, line in enumerate(LAYERS) for name in line.split()}
    assert [(module, target) for module, target in imports() if rank[part(target)] > rank[part(module)]] == []


def test_there_is_no_circle_of_modules_or_of_parts():
    for name_of in (str, part):
        graph = graphlib.TopologicalSorter()
        for module, target in imports():
            if name_of(module) != name_of(target):
                graph.add(name_of(module), name_of(target))
        assert len(list(graph.static_order())) > 10  # A circle raises, and is spelt out.


def test_streaming_knows_nothing_of_roofs():
    used = {part(target) for module, target in imports() if part(module) == "streaming"}
    assert used.isdisjoint({"surface", "contours", "methods", "grades", "simulation"})


def test_the_cpu_backend_stands_alone():
    for path in (ROOT.parent / "cpu_fallback").glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        assert not any(
            "gpu_roof" in ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)
        )
