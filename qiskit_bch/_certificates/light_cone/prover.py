"""The light cone as a prover. Its cost does not grow with the number of steps."""

import math
from collections.abc import Iterator

import numpy as np

from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.expansion.polynomials import ENDS, HIGHER, REMAINDER
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._certificates.light_cone.patch import Patch, patches
from qiskit_bch._certificates.light_cone.search import StepSearch
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.light_cone.telescoping import CUT, Cone
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.rounding import ROUNDING
from qiskit_bch._formulas.formula import Formula, Step

# Some sources, their cone, and a search for each of the formula's steps.
_Group = tuple[Indices, Cone, dict[Step, StepSearch]]


class LightConeProver(Prover):
    """Bounds ‖V†OV - U†OU‖ for U = exp(-iHt) by adding up the errors of O's Pauli strings.

    The bound rises with |t|, so it holds for every shorter time too.
    """

    name = "light cone"
    needs = Feature.OBSERVABLE
    covers = Feature.FROBENIUS | Feature.RANGE
    falls = True
    rank = 45
    declines_for_work = True

    def __init__(self, formula: Formula, claim: Claim, effort: str) -> None:
        super().__init__(formula, claim, effort)
        self._time = formula.scaled_time(claim.longest_time)
        self._sources = Sources(claim.observables, formula.num_qubits)
        letters = self._sources.letters
        one_cone = next(patches(formula, letters[:1], self._time, limits.EDGE_ANGLES))
        count = min(len(np.unique(letters.indices)) // len(one_cone), limits.MAX_GROUPS)
        self._rows = self._sources.in_groups(formula.generator, max(count, 1))
        self._patches = zip(
            *(patches(formula, letters[r], self._time, limits.EDGE_ANGLES) for r in self._rows),
            strict=True,
        )
        self._levels: list[list[_Group]] = []

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        strings = sum(observable.terms.size for observable in claim.observables)
        table = strings * (formula.generator.size + 3 * formula.num_qubits)
        has_time = formula.scaled_time(claim.longest_time) > limits.SHORTEST_TIME
        return has_time and 0 < table <= limits.MAX_TABLE * limits.MAX_GROUPS**2

    def prove(self, reps: int) -> Proof | None:
        proofs = list(self._proofs(reps, math.inf))
        best = min((each for each in proofs if each), key=lambda each: each.total, default=None)
        return best and best._replace(budget_exhausted=None in proofs)

    def is_within(self, limit: float, reps: int) -> bool:
        return any(proof and proof.total <= limit for proof in self._proofs(reps, limit))

    def _proofs(self, reps: int, limit: float) -> Iterator[Proof | None]:
        """Widen the patch and deepen the expansion while that could get below ``limit``.

        None stands for a proof that was over budget.
        """
        limit = min(limit, self.claim.ceiling)
        for groups in self._widening_patches():
            best = None
            for conjugated in True, False:
                for extra in limits.DEPTHS_PAST_LEADING[: None if self.effort == "tight" else 1]:
                    yield (proof := self._proof(groups, conjugated, extra, reps))
                    if proof is None:
                        break
                    best = min(best or proof, proof, key=lambda each: each.total)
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

    def _widening_patches(self) -> Iterator[list[_Group]]:
        yield from self._levels
        for level in self._patches:
            if self._levels and all(cone.patch.is_whole for _, cone, _ in self._levels[-1]):
                return
            pairs = zip(self._rows, level, strict=True)
            self._levels.append([self._group(rows, qubits) for rows, qubits in pairs])
            yield self._levels[-1]

    def _group(self, rows: Indices, qubits: Indices) -> _Group:
        formula, share = self.formula, len(self._rows) ** -0.5
        cone = Cone(formula, Patch(formula, qubits), self._sources.letters[rows], self._time)
        steps = (step for step in (formula.kernel, formula.leftover) if step is not None)
        return (
            rows,
            cone,
            {s: StepSearch(cone, s, self.claim.norm, self.effort, share) for s in steps},
        )

    def _proof(self, groups: list[_Group], conjugated: bool, extra: int, reps: int) -> Proof | None:
        totals: dict[str, np.ndarray] = {}
        for rows, cone, searches in groups:
            found = [{CUT: cone.cut}]
            for step, count in self.formula.runs(reps):
                parts = searches[step].parts(conjugated, extra, self._time / reps, count)
                if parts is None:
                    return None
                found.append(parts)
            for name, sizes in (item for parts in found for item in parts.items()):
                totals.setdefault(name, np.zeros(self._sources.sizes.shape[1]))[rows] += sizes
        by_observable = {name: self._sources.sizes @ sizes for name, sizes in totals.items()}
        by_observable[ROUNDING] += self._sources.errors
        worst = int(np.argmax(np.sum(list(by_observable.values()), axis=0)))
        width = max(len(cone.patch.qubits) for _, cone, _ in groups)
        methods = [f"Lieb-Robinson weights on the expansion's terms, in a patch of {width} qubits"]
        methods += ["cancellation across steps"] * bool(totals[ENDS].any())
        bounds = {
            name: np.nan_to_num(s[worst], nan=1e300, posinf=1e300)
            for name, s in by_observable.items()
        }
        return Proof({name: float(size) for name, size in bounds.items()}, tuple(methods))


def _is_minor(proof: Proof, *names: str, share: float = limits.MINOR_SHARE) -> bool:
    return sum(proof.parts[name] for name in names) <= share * proof.total
