"""Imports point down the layers, and never in a circle within a folder."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import pytest

import qiskit_bch

ROOT = Path(qiskit_bch.__file__).parent
LAYERS = [
    "_frontend",
    "_qiskit",
    "_circuits",
    "_experiments",
    "_noise",
    "_planning",
    "_targets",
    "_inputs",
    "_syntheses",
    "_judges",
    "_forecasts",
    "_certificates",
    "_simulation",
    "_formulas",
    "_series",
    "_molecules",
    "_algebra",
    "_numerics",
]

Module = tuple[str, ...]  # The path below the package. A folder's own ends with "__init__".


class Import(NamedTuple):
    user: Module
    used: Module


@cache
def imports_of(root: Path) -> list[Import]:
    """Return every import of the package's own modules, those inside functions included."""
    found = []
    for path in root.rglob("*.py"):
        user = path.relative_to(root).with_suffix("").parts
        for name in _imported_names(path, ".".join([root.name, *user[:-1]])):
            package, *parts = name.split(".")
            if package == root.name:
                found.append(Import(user, _module_holding(root, parts)))
    return found


def _imported_names(path: Path, package: str) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{source}.{alias.name}" for alias in node.names]
    return names


def _module_holding(root: Path, parts: list[str]) -> Module:
    folders: list[str] = []
    for part in parts:
        if root.joinpath(*folders, f"{part}.py").exists():
            return (*folders, part)
        if not root.joinpath(*folders, part, "__init__.py").exists():
            break
        folders.append(part)
    return (*folders, "__init__")


def cycles_in(root: Path) -> dict[str, list[str]]:
    """Return a cycle for each folder that has one among its own modules and subfolders."""
    graphs = defaultdict(TopologicalSorter)
    for user, used in imports_of(root):
        if user != used:
            shared = takewhile(lambda pair: pair[0] == pair[1], zip(user, used, strict=False))
            depth = len(list(shared))
            graphs["/".join(user[:depth])].add(user[depth], used[depth])
    cycles = {}
    for folder, graph in graphs.items():
        try:
            graph.prepare()
        except CycleError as error:
            cycles[folder] = error.args[1]
    return cycles


def test_every_folder_is_a_layer():
    folders = {path.relative_to(ROOT).parts[0] for path in ROOT.glob("*/**/*.py")}
    assert folders == set(LAYERS)


def test_imports_point_down_the_layers():
    depth_of = {layer: depth for depth, layer in enumerate(LAYERS)}
    between = [each for each in imports_of(ROOT) if {each.user[0], each.used[0]} <= set(LAYERS)]
    assert between
    assert [each for each in between if depth_of[each.used[0]] < depth_of[each.user[0]]] == []


def test_no_folder_has_a_cycle():
    assert cycles_in(ROOT) == {}


@pytest.mark.parametrize(
    "closing",
    [
        "from package.outer.inner.first import name",
        "from package.outer.inner import first",
        "import package.outer.inner.first",
        "from .inner import first",
        "def late():\n    from package.outer import inner",
    ],
)
def test_a_cycle_through_a_subfolder_is_seen(closing, tmp_path):
    files = {
        "outer/__init__.py": "",
        "outer/inner/__init__.py": "",
        "outer/inner/first.py": "",
        "outer/inner/second.py": "from package.outer.loose import name",
        "outer/loose.py": closing,
    }
    root = tmp_path / "package"
    (root / "outer" / "inner").mkdir(parents=True)
    for name, text in files.items():
        (root / name).write_text(text, encoding="utf-8")
    cycles = cycles_in(root)
    assert list(cycles) == ["outer"]
    assert set(cycles["outer"]) == {"inner", "loose"}
