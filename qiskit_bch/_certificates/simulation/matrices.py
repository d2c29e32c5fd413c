"""The true error of a small system, from the matrices of both sides."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.simulation import dense, limits
from qiskit_bch._certificates.simulation.amplitudes import Hermitian
from qiskit_bch._certificates.simulation.circuit import Circuit, simulated
from qiskit_bch._certificates.simulation.register import ReducedRegister, Register, String
from qiskit_bch._certificates.simulation.vectors import compare_states
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count


class MatrixProver(Prover):
    """Computes a claim's quantity from V and U = exp(-iHt), and adds the rounding of doing so."""

    name = "dense matrices"
    covers = Feature.FROBENIUS | Feature.OBSERVABLE | Feature.STATE
    rank = 20

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        if effort != "tight" or not claim.time:
            return False
        register = register_for(formula, claim)
        return register is not None and proof_work(formula, claim, register) <= limits.MATRIX_WORK

    def prove(self, reps: int) -> Proof | None:
        circuit = Circuit.of(self.formula, self.claim.time, reps)
        with serial_blas():
            circuits = [dense.unitary_of(circuit, self._register, k) for k in self._sectors]
            if not all(each.error < 1 for each in (*circuits, *self._exact)):
                return None
            if self.claim.state is not None:
                return self._on_state(circuits[0], self._exact[0])
            pairs = list(enumerate(zip(circuits, self._exact, strict=True)))
            # By quantity, then by sector: the error and its losses.
            table = np.array([list(self._errors(*pair, sector)) for sector, pair in pairs])
        errors, losses = table[..., 0], table[..., 1].max(axis=0)
        is_mean = self.claim.norm == "frobenius"
        errors = np.sqrt(np.square(errors).mean(axis=0)) if is_mean else errors.max(axis=0)
        worst = int(np.argmax(errors + losses))
        proof = simulated(errors[worst], losses[worst], self._method)
        # Nobody wants the whole operator of a few qubits for its own sake.
        return proof if self.claim.observables else proof._replace(notes=())

    def affordable_counts(self) -> int:
        """The error of the whole operator falls steadily wherever it is small."""
        if not self.claim.observables and self.claim.state is None:
            return 0
        return int(limits.SCAN_WORK / proof_work(self.formula, self.claim, self._register))

    @cached_property
    def _register(self) -> Register:
        register = register_for(self.formula, self.claim)
        assert register is not None
        return register

    @property
    def _sectors(self) -> range:
        return range(self._register.sectors)

    @property
    def _method(self) -> str:
        return f"both sides as matrices of size {1 << self._register.qubits}"

    @cached_property
    def _exact(self) -> list[dense.Unitary]:
        time = self.claim.time * self.formula.scale
        blocks = (Hermitian(self.formula.generator, self._register, k) for k in self._sectors)
        return [dense.exponential(block, time) for block in blocks]

    def _errors(
        self, circuit: dense.Unitary, exact: dense.Unitary, sector: int
    ) -> Iterator[tuple[float, float]]:
        size = len(circuit.matrix)
        rounding = dense.product_rounding(size)

        def norm(matrix: np.ndarray) -> float:
            if self.claim.norm == "frobenius":
                return float(np.linalg.norm(matrix)) / math.sqrt(size) * (1 + rounding)
            return dense.norm_bound(matrix)

        if not self.claim.observables:
            yield norm(circuit.matrix - exact.matrix), circuit.error + exact.error + rounding
        for observable in self.claim.observables:
            terms = Hermitian(observable.terms, self._register, sector)
            matrix = terms.matrix()
            ours, true = (each.matrix.conj().T @ matrix @ each.matrix for each in (circuit, exact))
            moved = sum(each.error * (2 + each.error) + 12 * rounding for each in (circuit, exact))
            losses = moved * (terms.one_norm + terms.rounding) + 2 * terms.rounding
            yield (
                observable.scale * norm(ours - true),
                (observable.scale * losses + 2 * observable.error),
            )

    def _on_state(self, circuit: dense.Unitary, exact: dense.Unitary) -> Proof:
        assert self.claim.state is not None
        vector = self.claim.state.vector()
        start = self.claim.state.error + dense.product_rounding(len(vector))
        sides = [(each.matrix @ vector, each.error + 2 * start) for each in (circuit, exact)]
        return simulated(*compare_states(self.claim, *sides), self._method)


def register_for(formula: Formula, claim: Claim) -> Register | None:
    if claim.state is not None:
        fits = formula.num_qubits <= limits.MATRIX_QUBITS
        return Register(formula.num_qubits) if fits else None
    if formula.generator.size > limits.MATRIX_TERMS:
        return None
    return ReducedRegister.of(_strings(formula, claim), 2 * limits.MATRIX_QUBITS + 2)


def _strings(formula: Formula, claim: Claim) -> Iterator[String]:
    sums = formula.generator, *(observable.terms for observable in claim.observables)
    layers = (layer for layers, _ in formula.schedule(3) for layer in layers)
    for terms in dict.fromkeys((*sums, *(layer.strings for layer in layers))):
        yield from labels_of(terms.terms)


def proof_work(formula: Formula, claim: Claim, register: Register) -> float:
    size, rotations = 1 << register.qubits, rotation_count(formula, 2 * formula.kernel.span)
    products = limits.PRODUCTS_PER_PROOF + 8 * len(claim.observables)
    per_rotation = limits.CALL_WORK + size**2 * limits.UPDATE_WORK
    per_product = 2 * limits.CALL_WORK + size**3 * limits.PRODUCT_WORK
    return register.sectors * (rotations * per_rotation + products * per_product)
