"""Runs of rotations that have one letter on each qubit. One-qubit gates make them Z strings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit_bch._formulas.gates.gate import Gate, apply, undo
from qiskit_bch._formulas.gates.strings import TO_Z
from qiskit_bch._formulas.rotations import Rotation, emission_order


class BasisRun(NamedTuple):
    """Commuting ``rotations``, whose strings all have the letter ``basis[q]`` on a qubit q."""

    basis: dict[int, str]
    rotations: list[Rotation]

    @property
    def is_diagonal(self) -> bool:
        return set(self.basis.values()) <= {"Z"}

    def twins(self) -> list[list[Rotation]]:
        """Return the rotations about Z strings: in this order, and in that of one layer."""
        labels = [("Z" * len(qubits), tuple(qubits)) for _, qubits, _ in self.rotations]
        angles = [angle for _, _, angle in self.rotations]
        in_order: list[Rotation] = [(*label, x) for label, x in zip(labels, angles, strict=True)]
        rows = [row for row, _ in emission_order(labels, fountain=True)]
        if rows == sorted(rows):
            return [in_order]
        return [in_order, [in_order[row] for row in rows]]

    def around(self, gates: list[Gate]) -> list[Gate]:
        """Turn gates for a twin into gates for the run."""
        before = []
        after = []
        for qubit, letter in self.basis.items():
            before += apply(TO_Z[letter], qubit)
            after += undo(TO_Z[letter], qubit)
        return before + gates + after


def runs_in_one_basis(rotations: Sequence[Rotation]) -> Iterator[BasisRun]:
    """Cut wherever a qubit's letter changes."""
    run = BasisRun({}, [])
    is_coupled = False
    for rotation in rotations:
        letters, qubits, _ = rotation
        own = dict(zip(qubits, letters, strict=True))
        clashes = any(run.basis.get(qubit, letter) != letter for qubit, letter in own.items())
        # Fields before a coupling gain nothing, and must not fix the basis of those that follow.
        is_first_coupling = len(own) > 1 and not is_coupled
        if run.rotations and (clashes or is_first_coupling):
            yield run
            run = BasisRun({}, [])
            is_coupled = False
        run.basis.update(own)
        run.rotations.append(rotation)
        is_coupled |= len(own) > 1
    yield run
