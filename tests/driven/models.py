"""Random schedules, and Hamiltonians that follow them."""

from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from tests.driven.oracles import t

numbers = st.integers(-20, 20).filter(bool).map(lambda n: n / 10)


def _combined(parts):
    return st.one_of(
        st.builds(lambda a, b: a + b, parts, parts),
        st.builds(lambda a, b: a - b, parts, parts),
        st.builds(lambda a, b: a * b, parts, parts),
        st.builds(lambda a, b: a / (2 + b.sin()), parts, parts),
        st.builds(lambda c, a: c - a, numbers, parts),
        st.builds(lambda c, a: c / (1 + a**2), numbers, parts),
        st.builds(lambda a: a.cos(), parts),
        st.builds(lambda a: a.sin().exp(), parts),
        st.builds(lambda a: 2 ** a.cos(), parts),
        st.builds(lambda a: (2 + a.cos()) ** 1.5, parts),
        st.builds(lambda a: (2 + a.sin()).log(), parts),
        st.builds(lambda a: a.arctan(), parts),
        st.builds(lambda a: (a.sin() / 2).tan(), parts),
        st.builds(lambda a: (a.sin() / 2).arcsin() + (a.cos() / 3).arccos(), parts),
    )


schedules = st.recursive(st.builds(lambda c: c * t, numbers), _combined, max_leaves=3)


@st.composite
def driven_hamiltonians(draw):
    width = draw(st.integers(1, 3))
    labels = st.text("IXYZ", min_size=width, max_size=width)
    shared = draw(st.lists(schedules, min_size=1, max_size=2))
    terms = draw(st.lists(st.tuples(labels, numbers, st.sampled_from([*shared, 1.0])), max_size=3))
    terms = [("X" * width, 1.0, shared[0]), ("I" * (width - 1) + "Z", 0.7, 1.0), *terms]
    return SparsePauliOp([label for label, _, _ in terms], [c * f for _, c, f in terms])
