"""An observable's error under a drive, from the expansion on just the qubits that it can feel."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._certificates.light_cone.cuts import Cut, felt_qubits
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.light_cone.telescoping import CUT
from qiskit_bch._certificates.prover import Guess, Proof, Prover
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Effort

_EDGE_ANGLES = (1e-3, 1e-5, 1e-8, 1e-12)
_CUT_SHARE = 0.05
_TYPICAL_ERROR = 1e-3
_MAX_GROUPS = 4
_MAX_TABLE = 2_000_000  # Strings of the observables times those of H.
_MAX_ROTATIONS = 3_000_000
_WORTHWHILE_WIDTH = 0.8


class DrivenConeProver(Prover):
    """Bounds ‖V†OV - U†OU‖, for each Pauli string of O, by two cuts and 2 ‖V - U‖ in a cone."""

    name = "commutator expansion in the light cone"
    needs = Feature.DRIVEN | Feature.OBSERVABLE
    covers = Feature.FROBENIUS | Feature.STEPWISE
    leaves = limits.KEPT_SHARE

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        strings = sum(observable.terms.size for observable in claim.observables)
        return bool(claim.time) and 0 < strings * formula.generator.size <= _MAX_TABLE

    def prove(self, reps: int) -> Proof | None:
        if not self._groups:
            return None
        if rotation_count(self.formula.static, reps) > _MAX_ROTATIONS:
            raise OverBudget("the circuit is too long to price its cut")
        proofs = []
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(self.sources.sizes.shape[1]))
        for group in self._groups:
            cut, prover = group.cone_for(reps)
            proof = prover.prove(reps)
            if not math.isfinite(proof.total):
                return None
            for name, size in proof.parts.items():
                totals[name][group.rows] = 2 * size
            budget = self.workspace.budget()
            price = cut.of_evolution(budget) + cut.of_circuit(self.formula, reps, budget)
            totals[CUT][group.rows] = price
            method = f"Lieb-Robinson cut to {len(cut.qubits)} qubits"
            proofs.append(proof._replace(methods=(method, *proof.methods)))
        methods = tuple(method for proof in proofs for method in proof.methods)
        exhausted = any(proof.budget_exhausted for proof in proofs)
        return Proof(self.sources.worst(totals), methods, exhausted).scaled(1 + 1e-9)

    def guess(self, reps: int) -> Guess | None:
        if not self._groups or (guess := self._groups[0].guess) is None:
            return None
        return guess.scaled(2 * float(self.sources.sizes.sum(axis=1).max()))

    def felt(self, rows: Indices, angle: float) -> Indices:
        dynamics, time = Dynamics.of(self.formula), self.formula.scaled_time(self.claim.time)
        return felt_qubits(dynamics, self.sources.letters[rows], time, angle, self.workspace)

    @cached_property
    def sources(self) -> Sources:
        return Sources(self.claim.observables, self.formula.num_qubits)

    @cached_property
    def _groups(self) -> list["_Group"]:
        """Neighbouring strings share a cone. There are none if cones hold most of the qubits."""
        width = len(self.felt(np.arange(1), _EDGE_ANGLES[0]))
        groups = self.sources.in_groups(self.formula.generator, width, _MAX_GROUPS)
        widest = max(len(self.felt(rows, _EDGE_ANGLES[0])) for rows in groups)
        if widest > _WORTHWHILE_WIDTH * self.formula.num_qubits:
            return []
        return [_Group(self, rows) for rows in groups]


class _Group:
    """Ever wider cones of some ``rows`` of the sources."""

    def __init__(self, outer: DrivenConeProver, rows: Indices) -> None:
        self._outer, self.rows = outer, rows
        self._cones: dict[float, tuple[Cut, DrivenExpansionProver]] = {}

    def cone_for(self, reps: int) -> tuple[Cut, DrivenExpansionProver]:
        """Return the first cone whose cut looks minor."""
        likely = _TYPICAL_ERROR if self.guess is None else self.guess.error(reps)
        for angle in _EDGE_ANGLES:
            cut, prover = self._cone(angle)
            if cut.of_evolution(self._outer.workspace.budget()).max() <= _CUT_SHARE * likely:
                break
        return cut, prover

    @cached_property
    def guess(self) -> Guess | None:
        return self._cone(_EDGE_ANGLES[0])[1].guess(1)

    def _cone(self, angle: float) -> tuple[Cut, DrivenExpansionProver]:
        if angle not in self._cones:
            outer, formula, workspace = self._outer, self._outer.formula, self._outer.workspace
            qubits, letters = outer.felt(self.rows, angle), outer.sources.letters[self.rows]
            time = formula.scaled_time(outer.claim.time)
            cut = workspace.shared(Cut, Dynamics.of(formula), qubits, letters, time)
            claim = outer.claim.whole_operator()
            self._cones[angle] = cut, DrivenExpansionProver(cut.formula(formula), claim, workspace)
        return self._cones[angle]
