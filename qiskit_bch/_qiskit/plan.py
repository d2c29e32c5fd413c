"""The cheapest certified circuit for an evolution."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import checked_tolerance
from qiskit_bch._display import Row
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._inputs.observables import ObservablesLike
from qiskit_bch._inputs.states import StateLike
from qiskit_bch._inputs.times import TimeLike
from qiskit_bch._judges.evidence import judge_of
from qiskit_bch._planning.candidates import Candidates
from qiskit_bch._planning.goals import Goal, WithinCost, WithinTolerance
from qiskit_bch._planning.problem import Problem
from qiskit_bch._planning.search import best_plan
from qiskit_bch._qiskit.results import StepEstimate
from qiskit_bch._syntheses.controls import Controls, split_for_plan, strip_controls
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from qiskit_bch._targets.hardware import Hardware
from qiskit_bch._targets.outputs import Output
from qiskit_bch._workspace import checked_workspace


@dataclass(frozen=True, repr=False)
class Plan(StepEstimate):
    """The cheapest circuit proved to meet a tolerance, or the most accurate within a cost.

    With a backend, ``synthesis`` gives the same formula before it is routed, with no gate left out.
    With ``cost="t_gates"`` it gives the formula before its rotations are synthesised.

    Attributes:
        certificate: The proof.
        cost: The circuit's count of what was minimised or limited.
        candidates: All that was considered, the winner first. Prints as a table.
    """

    cost: int
    candidates: Candidates
    _measure: str
    _goal: Goal
    _output: Output = field(compare=False)

    @property
    def expected_faults(self) -> float | None:
        """The sum of the error rates of the circuit's gates on a calibrated backend, or else None.

        It is an estimate, and no part of the bound. It leaves out readout, idling and crosstalk.
        """
        return self._output.expected_faults

    def circuit(self) -> QuantumCircuit:
        """Build the evolution, with no state preparation and no measurement.

        With a backend it is in native gates on the device's qubits, and its ``layout`` serves for
        ``apply_layout``. Otherwise it is in CX and one-qubit gates. For a range or a list of times,
        the circuit's one Parameter is the time.

        With ``cost="t_gates"`` it is in Clifford and T gates, and a ``global_phase``. The ancillas
        that it uses follow H's qubits, and it then has a ``layout`` too.

        Raises:
            ValueError: If the circuit is too large to build.
        """
        return self._output.circuit(self._evolution, self._synthesis)

    def preparation(self, index: int | None = None) -> QuantumCircuit:
        """Build the gates that prepare ``initial_state`` from all zeros, up to a phase.

        They fit the qubits and gates of :meth:`circuit`, and are no part of ``cost``. Put them
        first by ``plan.circuit().compose(plan.preparation(), front=True)``, which keeps the layout.
        On a device, a qubit of a product state is left alone if no gate and no observable meets it.
        With ``cost="t_gates"`` only a label, such as ``"01+r"``, is prepared by Clifford gates.

        Args:
            index: Which state to prepare, if ``initial_state`` was a list of several.
        """
        claim = self._evolution.claim
        states = claim.states
        if not states:
            raise ValueError("preparation needs a plan that was given an initial_state")
        if index is None and len(states) == 1:
            index = 0
        if not (isinstance(index, Integral) and -len(states) <= index < len(states)):
            raise ValueError(
                f"preparation needs the index of an initial_state, from 0 to {len(states) - 1}, "
                f"got {index!r}"
            )
        return self._output.preparation(states[index], claim)

    def _rows(self) -> Sequence[Row]:
        sections = self.certificate._sections()
        cost = self._output.cost_rows(self._measure, self.cost)
        usage = self._output.usage_rows(self._evolution.claim)
        answer = [*sections.error, *cost] if self._goal.asks_for_error else [*cost, *sections.error]
        return [*answer, sections.steps, *sections.formula, *usage, *sections.details]


def plan_evolution(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    tolerance: float | None = None,
    *,
    norm: str = "spectral",
    cost: str = "two_qubit_gates",
    executor: Executor | None = None,
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    time_parameter: Parameter | None = None,
    backend: BackendV2 | Target | None = None,
    max_cost: int | None = None,
    effort: str = "tight",
    evidence: str = "proof",
    ancillas: int = 0,
) -> Plan:
    """Search for the cheapest circuit for which ‖circuit - exp(-iHt)‖ ≤ tolerance is proved.

    Splittings and Zassenhaus formulas, on several groupings and orderings of the terms, get a quick
    look at this very claim. The best is proved, and so is any other that might beat it.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes.
        time: t, of either sign, or a range or a list of times as in :func:`estimate_steps`.
        tolerance: The largest error allowed, global phase included.
        norm: As in :func:`estimate_steps`.
        cost: ``"two_qubit_gates"``, ``"two_qubit_depth"``, ``"rotations"`` or ``"t_gates"``. Gates
            are the backend's, or without one CX gates on all-to-all connectivity. With
            ``"t_gates"`` the circuit has only Clifford and T gates, and the bound includes the
            synthesis of its rotations. That needs Qiskit 2.3, and one number as the time.
        executor: Runs those looks, for instance on a Dask cluster. The plan is the same.
        observable: As in :func:`estimate_steps`. With a backend, gates that it cannot feel or that
            the tolerance can pay for are left out, unless the cost is ``"t_gates"``.
        initial_state: As in :func:`estimate_steps`.
        time_parameter: As in :func:`estimate_steps`.
        backend: The device to plan for. The circuit is then ready to run on it, and the bound
            covers that circuit with ideal gates: noise is not in the proof. With ``"t_gates"`` it
            must offer Clifford and T gates.
        max_cost: In place of ``tolerance``: find the least proved error within this cost.
        effort: As in :func:`estimate_steps`. Its budget is for the whole search.
        evidence: As in :func:`estimate_steps`. A forecast then picks the formula, the order of the
            terms and the steps. Under ``max_cost`` the plan has the least expected error.
        ancillas: With ``cost="t_gates"``, the most extra qubits to use, so that equal commuting
            rotations share their T gates. They follow H's qubits. The bound is for inputs with
            them in zero, and includes whatever fails to return to zero. A backend with fewer spare
            qubits gives those that it has.

    Raises:
        ValueError: If an argument is invalid, the backend cannot hold the evolution, or no circuit
            meets the tolerance or fits the cost.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> plan = plan_evolution(SparsePauliOp(["ZZ", "XI", "IX"]), time=1.0, tolerance=1e-3)
        >>> plan.bound <= 1e-3 and plan.circuit().count_ops()["cx"] == plan.cost
        True
    """
    evolution = evolution_of(hamiltonian, time, norm, observable, initial_state, time_parameter)
    claim = evolution.claim
    goal = _goal_of(tolerance, max_cost)
    hardware = Hardware.checked(cost, backend, ancillas)
    workspace = checked_workspace(effort, evidence, executor)
    controls: Controls = {}
    if evolution.drive is None and hardware.takes_controls:
        packed, controls = split_for_plan(hamiltonian, claim)
    else:
        packed = evolution.drive or Hamiltonian.of(hamiltonian)
    target = hardware.target(packed, claim, controls)
    judge = judge_of(evidence, packed, claim, workspace)
    winner = best_plan(Problem(packed, target, judge, tuple(controls)), goal, workspace)
    _, projectors = strip_controls(evolution.gate_operator)
    synthesis = RecipeSynthesis(
        winner.recipe,
        winner.ideal.steps,
        # Projectors that were not split off were counted as Pauli strings.
        keep_controls=bool(controls) or not projectors,
        cx_structure="fountain" if winner.fountain else "chain",
    )
    return Plan(
        _synthesis=synthesis,
        certificate=winner.certificate,
        _evolution=evolution,
        cost=winner.cost.amount,
        candidates=winner.candidates,
        _measure=cost,
        _goal=goal,
        _output=winner.output,
    )


def _goal_of(tolerance: Any, max_cost: Any) -> Goal:
    if (tolerance is None) == (max_cost is None):
        found = "neither" if tolerance is None else "both"
        raise ValueError(f"exactly one of tolerance and max_cost must be given, got {found}")
    if max_cost is None:
        return WithinTolerance(checked_tolerance(tolerance))
    is_number = isinstance(max_cost, Real) and not isinstance(max_cost, bool)
    if not (is_number and 0 <= max_cost < 2**63 and max_cost == int(max_cost)):
        raise ValueError(f"max_cost must be a whole number from 0 to 2^63, got {max_cost!r}")
    return WithinCost(int(max_cost))
