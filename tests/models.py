"""Hamiltonians for tests, and Hypothesis strategies that draw them."""

import numpy as np
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

X_PLUS_Z = SparsePauliOp(["X", "Z"])


def _chain(num_qubits, couplings, fields, seed):
    """Even bonds, then odd bonds, then fields. A seed makes every strength random."""
    rng = np.random.default_rng(seed)
    bonds = [*range(0, num_qubits - 1, 2), *range(1, num_qubits - 1, 2)]
    terms = [(letters, [j, j + 1], c) for j in bonds for letters, c in couplings.items()]
    terms += [(letter, [j], c) for letter, c in fields.items() for j in range(num_qubits)]
    if seed is not None:
        terms = [(letters, qubits, c * rng.uniform(0.5, 1.5)) for letters, qubits, c in terms]
    return SparsePauliOp.from_sparse_list(terms, num_qubits)


def ising(num_qubits, seed=None, longitudinal=0):
    fields = {"Z": longitudinal, "X": 1} if longitudinal else {"X": 1}
    return _chain(num_qubits, {"ZZ": 1}, fields, seed)


def heisenberg(num_qubits, seed=0):
    return _chain(num_qubits, {"XX": 1, "YY": 1, "ZZ": 1}, {"Z": 0.5}, seed)


def hydrogen():
    """H2 in a minimal basis under Jordan-Wigner, with its coefficients to four places."""
    diagonal = {"IIII": -0.0906, "IIIZ": 0.1722, "IIZI": 0.1722, "IZII": -0.2258, "ZIII": -0.2258}
    diagonal |= {"IIZZ": 0.1689, "IZIZ": 0.1209, "ZIIZ": 0.1661, "IZZI": 0.1661, "ZIZI": 0.1209}
    exchange = {"ZZII": 0.1746, "YYXX": -0.0452, "XYYX": 0.0452, "YXXY": 0.0452, "XXYY": -0.0452}
    return SparsePauliOp.from_list((diagonal | exchange).items())


def random_operator(num_qubits, terms, seed, max_weight=None, is_complex=False):
    """Random strings; with ``max_weight``, each on that many neighbouring qubits."""
    rng = np.random.default_rng(seed)
    width = min(max_weight or num_qubits, num_qubits)
    rows = []
    for _ in range(terms):
        first = int(rng.integers(num_qubits - width + 1))
        coeff = rng.normal() + 1j * rng.normal() * is_complex
        rows.append(("".join(rng.choice(list("IXYZ"), width)), range(first, first + width), coeff))
    return SparsePauliOp.from_sparse_list(rows, num_qubits)


def uneven_vector():
    """A state of 4 qubits that the ``StatePreparation`` of Qiskit 2.6 misses by about 1."""
    rng = np.random.default_rng(3)
    vector = rng.normal(size=16) * 10.0 ** rng.integers(-12, 1, size=16)
    return vector / np.linalg.norm(vector)


def embedded(operator, qubits, num_qubits):
    return operator.apply_layout(list(qubits), num_qubits)


coefficients = st.one_of(
    st.floats(-2, 2).map(lambda c: round(c, 3)), st.sampled_from([1.0, -1.0, 0.0, 1e-9, 25.0])
)


@st.composite
def operators(draw, min_qubits=1, max_qubits=3, max_terms=6):
    width = draw(st.integers(min_qubits, max_qubits))
    labels = st.text("XYZI", min_size=width, max_size=width)
    terms = draw(st.lists(st.tuples(labels, coefficients), min_size=2, max_size=max_terms))
    return SparsePauliOp.from_list(terms)


@st.composite
def hamiltonians(draw, **sizes):
    """An operator, or a list of two parts whose terms need not commute."""
    operator = draw(operators(**sizes))
    cut = draw(st.integers(0, len(operator) - 1))
    return [operator[:cut], operator[cut:]] if cut else operator


def local(num_qubits, *terms):
    """The mean of some strings, each given as its letters and qubits."""
    rows = [(letters, qubits, 1 / len(terms)) for letters, qubits in terms]
    return SparsePauliOp.from_sparse_list(rows, num_qubits)


def on_graph(edges, couplings, fields, seed):
    """Random strengths of the same couplings on each edge, and of the same fields on each qubit."""
    rng, width = np.random.default_rng(seed), np.max(edges) + 1
    terms = [(letters, list(edge)) for edge in edges for letters in couplings]
    terms += [(letter, [qubit]) for letter in fields for qubit in range(width)]
    return SparsePauliOp.from_sparse_list([(*t, rng.uniform(0.5, 1.5)) for t in terms], width)
