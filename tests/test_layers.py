import ast
from pathlib import Path

import qiskit_bch

LAYERS = [
    "_frontend",
    "_qiskit",
    "_circuits",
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


def test_imports_point_down_the_layers():
    root = Path(qiskit_bch.__file__).parent
    imports = [
        (path, depth, node.module.split(".")[1])
        for depth, layer in enumerate(LAYERS)
        for path in (root / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qiskit_bch.")
    ]
    assert imports
    assert [(path, used) for path, depth, used in imports if used in LAYERS[:depth]] == []
