"""An observable's error under a drive, from the expansion on just the qubits that it can feel."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.driven.cones import Cone, qubits_felt
from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from qiskit_bch._certificates.driven.survey import glance
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.light_cone.telescoping import CUT
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.rounding import ROUNDING
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count

_EDGE_ANGLES = (1e-3, 1e-5, 1e-8, 1e-12)
_CUT_SHARE = 0.05
_MAX_GROUPS = 4
_MAX_TABLE = 2_000_000  # Strings of the observables times those of H.
_MAX_ROTATIONS = 3_000_000
_WORTHWHILE_WIDTH = 0.8


class DrivenConeProver(Prover):
    """Bounds ‖V†OV - U†OU‖, for each Pauli string of O, by two cuts and 2 ‖V - U‖ in a cone."""

    name = "commutator expansion in the light cone"
    needs = Feature.DRIVEN | Feature.OBSERVABLE
    covers = Feature.FROBENIUS | Feature.STEPWISE
    rank = 45
    formula: DrivenFormula

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        strings = sum(observable.terms.size for observable in claim.observables)
        return bool(claim.time) and 0 < strings * formula.generator.size <= _MAX_TABLE

    def prove(self, reps: int) -> Proof | None:
        if not self._groups or rotation_count(self.formula.static, reps) > _MAX_ROTATIONS:
            return None
        sources, proofs = self._sources, []
        by_string: dict[str, Floats] = {}
        for rows, group in self._groups:
            if (found := group.prove(reps)) is None:
                return None
            proof, cut = found
            proofs.append(proof)
            for name, size in ({n: 2 * s for n, s in proof.parts.items()} | {CUT: cut}).items():
                by_string.setdefault(name, np.zeros(sources.letters.shape[0]))[rows] = size
        parts = {name: sources.sizes @ sizes for name, sizes in by_string.items()}
        parts[ROUNDING] = parts[ROUNDING] + sources.errors
        worst = int(np.argmax(np.sum([*parts.values()], axis=0)))
        return Proof(
            {name: float(sizes[worst]) * (1 + 1e-9) for name, sizes in parts.items()},
            tuple(method for proof in proofs for method in proof.methods),
            any(proof.budget_exhausted for proof in proofs),
        )

    @cached_property
    def _sources(self) -> Sources:
        return Sources(self.claim.observables, self.formula.num_qubits)

    @cached_property
    def _groups(self) -> list[tuple[np.ndarray, "_Group"]]:
        """Neighbouring strings share a cone. There are none if cones hold most of the qubits."""
        formula, letters = self.formula, self._sources.letters
        one_cone = qubits_felt(formula, letters[:1])(_EDGE_ANGLES[0])
        count = min(len(np.unique(letters.indices)) // len(one_cone), _MAX_GROUPS)
        groups = [
            (rows, _Group(formula, self.claim, self.effort, letters[rows]))
            for rows in self._sources.in_groups(formula.generator, max(count, 1))
        ]
        widest = max(len(group.felt(_EDGE_ANGLES[0])) for _, group in groups)
        return groups if widest <= _WORTHWHILE_WIDTH * formula.num_qubits else []


class _Group:
    """Ever wider cones of some strings."""

    def __init__(
        self, formula: DrivenFormula, claim: Claim, effort: str, sources: sparse.csr_array
    ) -> None:
        self._formula, self._sources, self._effort = formula, sources, effort
        self._claim, self.felt = claim.whole_operator(), qubits_felt(formula, sources)
        self._levels: dict[float, tuple[Cone, Prover]] = {}

    def prove(self, reps: int) -> tuple[Proof, Floats] | None:
        """Return a proof for the first cone whose cut looks minor, and the price of that cut."""
        for angle in _EDGE_ANGLES:
            if angle not in self._levels:
                cone = Cone(self._formula, self.felt(angle), self._sources)
                self._levels[angle] = (
                    cone,
                    DrivenExpansionProver(cone.formula, self._claim, self._effort),
                )
            cone, prover = self._levels[angle]
            if cone.cut_of_evolution.max() <= _CUT_SHARE * self._likely_error(reps):
                break
        proof = prover.prove(reps)
        if proof is None or not math.isfinite(proof.total):
            return None
        method = f"Lieb-Robinson cut to {len(cone.qubits)} qubits"
        cut = cone.cut_of_evolution + cone.cut_of_circuit(reps)
        return proof._replace(methods=(method, *proof.methods)), cut

    def _likely_error(self, reps: int) -> float:
        if self._model is None:
            return 1e-3
        order, constant, _, _ = self._model
        return constant / float(reps) ** order

    @cached_property
    def _model(self) -> tuple[int, float, float, float] | None:
        return glance(self._levels[_EDGE_ANGLES[0]][0].formula, self._claim.norm)
