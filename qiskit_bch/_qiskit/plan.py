"""The cheapest certified circuit for an evolution."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Real
from typing import Any

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike, real_part
from qiskit_bch._arguments import check_choice, checked_tolerance
from qiskit_bch._choosing.candidates import Candidates
from qiskit_bch._choosing.costs import COSTS
from qiskit_bch._choosing.planner import search
from qiskit_bch._choosing.problem import Problem
from qiskit_bch._display import Row
from qiskit_bch._qiskit.claims import claim_of
from qiskit_bch._qiskit.controls import split_for_plan, strip_controls
from qiskit_bch._qiskit.observables import ObservablesLike
from qiskit_bch._qiskit.results import StepEstimate
from qiskit_bch._qiskit.states import StateLike
from qiskit_bch._qiskit.synthesis import RecipeSynthesis


@dataclass(frozen=True, repr=False)
class Plan(StepEstimate):
    """The cheapest circuit that was proved to meet a tolerance.

    Attributes:
        synthesis: For a ``PauliEvolutionGate`` on the unchanged Hamiltonian.
        certificate: The proof.
        cost: The circuit's count of what was minimised.
        candidates: All that was considered, the winner first. Prints as a table.
    """

    cost: int
    candidates: Candidates
    _measure: str

    def _rows(self) -> Sequence[Row]:
        rows = self.certificate._rows()
        return [*rows[:2], (self._measure.replace("_", " "), f"{self.cost}"), *rows[2:]]


def plan_evolution(
    hamiltonian: HamiltonianLike,
    time: float,
    tolerance: float | None = None,
    *,
    norm: str = "spectral",
    cost: str = "two_qubit_gates",
    executor: Executor | None = None,
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    max_cost: int | None = None,
) -> Plan:
    """Search for the cheapest circuit for which ‖circuit - exp(-iHt)‖ ≤ tolerance is proved.

    Lie, Strang, Suzuki, Omelyan, Blanes–Moan and Zassenhaus formulas are compared by estimates,
    over several groupings and orderings of the terms. Only the finalists are certified.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes.
        time: t, of either sign.
        tolerance: The largest error allowed, global phase included.
        norm: ``"spectral"`` or ``"frobenius"``, as in :func:`estimate_steps`.
        cost: ``"two_qubit_gates"`` or ``"two_qubit_depth"``, in CX gates on all-to-all
            connectivity, or ``"rotations"``.
        executor: Runs the candidates, for instance on a Dask cluster. The plan is the same.
        observable: As in :func:`estimate_steps`.
        initial_state: As in :func:`estimate_steps`.
        max_cost: In place of ``tolerance``: find the least proved error within this cost.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> plan = plan_evolution(SparsePauliOp(["ZZ", "XI", "IX"]), time=1.0, tolerance=1e-3)
        >>> plan.bound <= 1e-3 and plan.circuit().count_ops()["cx"] == plan.cost
        True
    """
    claim = claim_of(hamiltonian, time, norm, observable, initial_state)
    tolerance, max_cost = _checked_goal(tolerance, max_cost)
    check_choice("cost", cost, COSTS)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r}")
    uncontrolled, controls = split_for_plan(hamiltonian, claim)
    problem = Problem(uncontrolled, claim, tolerance, cost, max_cost, controls=(*controls,))
    best, candidates = search(problem, executor)
    assert best.certificate is not None
    assert best.cost is not None
    synthesis = RecipeSynthesis(
        best.recipe,
        best.certificate.steps,
        # Projectors that were not split off were counted as Pauli strings.
        keep_controls=bool(controls) or not strip_controls(hamiltonian)[1],
        cx_structure="fountain" if best.fountain else "chain",
    )
    return Plan(
        synthesis, best.certificate, real_part(hamiltonian), best.cost.amount, candidates, cost
    )


def _checked_goal(tolerance: Any, max_cost: Any) -> tuple[float, int | None]:
    """Return the tolerance, which is infinite under a ``max_cost``, and that cost."""
    if (tolerance is None) == (max_cost is None):
        found = "neither" if tolerance is None else "both"
        raise ValueError(f"exactly one of tolerance and max_cost must be given, got {found}")
    if max_cost is None:
        return checked_tolerance(tolerance), None
    is_number = isinstance(max_cost, Real) and not isinstance(max_cost, bool)
    if not (is_number and 0 <= max_cost < 2**63 and max_cost == int(max_cost)):
        raise ValueError(f"max_cost must be a whole number from 0 to 2^63, got {max_cost!r}")
    return math.inf, int(max_cost)
