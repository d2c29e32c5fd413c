"""The light cone as a prover. Its cost does not grow with the number of steps."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.expansion.guess import guess_of
from qiskit_bch._certificates.expansion.polynomials import ENDS, HIGHER, REMAINDER
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._certificates.light_cone.cuts import felt_qubits
from qiskit_bch._certificates.light_cone.search import ConeSearch
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.light_cone.telescoping import CUT, Cone
from qiskit_bch._certificates.light_cone.weights import WeighedSum
from qiskit_bch._certificates.many_terms.limits import is_too_deep_for_patches
from qiskit_bch._certificates.prover import Guess, Proof, Prover
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Effort, Workspace


class _Group(NamedTuple):
    """Some ``rows`` of the sources, their cone, and a search for each of the formula's steps."""

    rows: Indices
    cone: Cone
    searches: dict[Step, ConeSearch]


class LightConeProver(Prover):
    """Bounds ‖V†OV - U†OU‖ for U = exp(-iHt) by adding up the errors of O's Pauli strings.

    The bound rises with |t|, so it holds for every shorter time too.
    """

    name = "light cone"
    needs = Feature.OBSERVABLE
    covers = Feature.FROBENIUS | Feature.RANGE
    falls = True
    leaves = limits.KEPT_SHARE

    def __init__(self, formula: Formula, claim: Claim, workspace: Workspace) -> None:
        super().__init__(formula, claim, workspace)
        self._time = formula.scaled_time(claim.longest_time)
        self._sources = Sources(claim.observables, formula.num_qubits)
        width = len(self._felt(np.arange(1), limits.EDGE_ANGLES[0]))
        self._rows = self._sources.in_groups(formula.generator, width, limits.MAX_GROUPS)
        self._levels: dict[float, list[_Group]] = {}

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        if is_too_deep_for_patches(formula, effort):
            return False
        strings = sum(observable.terms.size for observable in claim.observables)
        table = strings * (formula.generator.size + 3 * formula.num_qubits)
        has_time = formula.scaled_time(claim.longest_time) > limits.SHORTEST_TIME
        return has_time and 0 < table <= limits.MAX_TABLE * limits.MAX_GROUPS**2

    def prove(self, reps: int) -> Proof | None:
        proofs = list(self._proofs(reps, math.inf))
        if not (found := [each for each in proofs if each is not None]):
            raise OverBudget("no expansion in the light cone is affordable")
        return min(found, key=lambda each: each.total)._replace(budget_exhausted=None in proofs)

    def is_within(self, limit: float, reps: int) -> bool:
        return any(proof and proof.total <= limit for proof in self._proofs(reps, limit))

    def guess(self, reps: int) -> Guess:
        """A term counts by its mean weight over the time, in the cone of the middle strings."""
        cone = self._level(limits.EDGE_ANGLES[0])[len(self._rows) // 2].cone
        table = cone.table[:, :: limits.HIGHER_TERM_STRIDE, cone.table.shape[2] // 2]

        def size(x: PauliSum) -> float:
            return float(WeighedSum(x, cone.patch.probes, "spectral").commutators(table).mean()) / 2

        formula = cone.patch.formula(self.formula)
        guess = guess_of(formula, self._time, self.claim.norm, size, self.workspace)
        return guess.scaled(2 * float(self._sources.sizes.sum(axis=1).max()))

    def _proofs(self, reps: int, limit: float) -> Iterator[Proof | None]:
        """Widen the patch and deepen the expansion while that could get below ``limit``.

        None stands for a proof that was over budget.
        """
        limit = min(limit, self.claim.ceiling)
        is_tight = self.workspace.effort.is_tight
        depths = limits.DEPTHS_PAST_LEADING if is_tight else limits.FAST_DEPTHS_PAST_LEADING
        for angle in limits.EDGE_ANGLES:
            groups, best = self._level(angle), None
            for conjugated in True, False:
                for extra in depths:
                    yield (proof := self._proof(groups, conjugated, extra, reps))
                    if proof is None:
                        break
                    if best is None or proof.total < best.total:
                        best = proof
                    lasting = proof.total - proof.parts[REMAINDER] - proof.parts[CUT]
                    if lasting > min(limit, best.total) or _is_minor(proof, REMAINDER):
                        break
                # Conjugating loses only when the steps are long.
                if best and (not best.parts[ENDS] or _is_minor(best, HIGHER, REMAINDER, share=0.3)):
                    break
            if best is None or _is_minor(best, CUT):
                return
            if best.total - best.parts[CUT] > limits.WIDER_PATCH_GAIN * limit:
                return
            if all(group.cone.patch.is_whole for group in groups):
                return

    def _level(self, angle: float) -> list[_Group]:
        if angle not in self._levels:
            self._levels[angle] = [self._group(rows, angle) for rows in self._rows]
        return self._levels[angle]

    def _felt(self, rows: Indices, angle: float) -> Indices:
        dynamics, letters = Dynamics.of(self.formula), self._sources.letters[rows]
        return felt_qubits(dynamics, letters, self._time, angle, self.workspace)

    def _group(self, rows: Indices, angle: float) -> _Group:
        formula, workspace, letters = self.formula, self.workspace, self._sources.letters[rows]
        qubits, share = self._felt(rows, angle), len(self._rows) ** -0.5
        cone = workspace.shared(Cone, formula.generator, qubits, letters, self._time, workspace)
        searches = {
            step: ConeSearch(cone, formula, step, self.claim.norm, workspace, share)
            for step in formula.distinct_steps
        }
        return _Group(rows, cone, searches)

    def _proof(self, groups: list[_Group], conjugated: bool, extra: int, reps: int) -> Proof | None:
        totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(self._sources.sizes.shape[1]))
        for rows, cone, searches in groups:
            totals[CUT][rows] += cone.cut
            for step, count in self.formula.runs(reps):
                parts = searches[step].parts(conjugated, extra, self._time / reps, count)
                if parts is None:
                    return None
                for name, sizes in parts.items():
                    totals[name][rows] += sizes
        width = max(len(group.cone.patch.qubits) for group in groups)
        methods = [f"Lieb-Robinson weights on the expansion's terms, in a patch of {width} qubits"]
        if totals[ENDS].any():
            methods.append("cancellation across steps")
        return Proof(self._sources.worst(totals), tuple(methods))


def _is_minor(proof: Proof, *names: str, share: float = limits.MINOR_SHARE) -> bool:
    return sum(proof.parts[name] for name in names) <= share * proof.total
