"""OpenQASM 2, rewritten as far as Qiskit's parser needs."""

import re

from qiskit import qasm2
from qiskit.circuit import QuantumCircuit

from qiskit_bch._frontend.openqasm import dialects

_COMMENT = re.compile(r"//.*")
_QUANTINUUM = re.compile(r'include\s*"hqslib1\.inc"\s*;')
_WORD = re.compile(r"\b[A-Za-z_]\w*")
_DEFINED = re.compile(r"\bgate\s+(\w+)")
_REGISTER_SIZE = re.compile(r"\b[qc]reg\s+\w+\s*\[\s*(\d+)")


def loads(text: str) -> QuantumCircuit:
    """Qiskit writes gates such as rzz without defining them. A file's own definition holds."""
    text = _COMMENT.sub("", text)
    if sum(map(float, _REGISTER_SIZE.findall(text))) > 2 * dialects.MAX_QUBITS:
        raise ValueError(f"its registers pass the limit of {dialects.MAX_QUBITS:,} qubits")
    defined = set(_DEFINED.findall(text))
    text = _renamed(text, {name for name in defined if dialects.safe_name(name) != name})
    if _QUANTINUUM.search(text):
        text = _from_quantinuum(text)
    defined = set(_DEFINED.findall(text))
    return qasm2.loads(
        text,
        include_path=(),
        custom_instructions=[g for g in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if g.name not in defined],
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _from_quantinuum(text: str) -> str:
    """Define its gates in the line of the include, so that errors name the right line."""
    used = set(_WORD.findall(text)) - set(_DEFINED.findall(text))
    if unlike := sorted(used.intersection(dialects.UNLIKE_AT_QUANTINUUM)):
        raise ValueError(f"hqslib1.inc and Qiskit differ on the gate {unlike[0]}; decompose it")
    names = sorted(used.intersection(dialects.QUANTINUUM))
    definitions = (f"gate {name}{dialects.QUANTINUUM[name]}" for name in names)
    text = _QUANTINUUM.sub(" ".join(['include "qelib1.inc";', *definitions]), text, count=1)
    return _renamed(text, set(names))


def _renamed(text: str, names: set[str]) -> str:
    """Give these words new names that are not in use, and that begin in lower case."""
    if not names:
        return text
    taken, new_names = set(_WORD.findall(text)), {}
    for name in sorted(names):
        new_name = name.lower() + dialects.OWN_SUFFIX
        while new_name in taken:
            new_name += dialects.OWN_SUFFIX
        taken.add(new_name)
        new_names[name] = new_name
    return _WORD.sub(lambda word: new_names.get(word[0], word[0]), text)
