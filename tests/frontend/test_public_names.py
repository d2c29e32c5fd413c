import ast
from importlib import import_module
from pathlib import Path

import qiskit_bch


def test_type_checkers_see_the_same_names_as_python():
    tree = ast.parse(Path(qiskit_bch.__file__).read_text(encoding="utf-8"))
    (for_type_checkers,) = (node for node in tree.body if isinstance(node, ast.If))
    declared = {
        alias.asname: getattr(import_module(node.module), alias.name)
        for node in for_type_checkers.body
        for alias in node.names
    }
    assert declared == {name: getattr(qiskit_bch, name) for name in qiskit_bch.__all__}
