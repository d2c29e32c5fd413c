"""The cheapest certified circuit for an evolution."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import (
    EFFORTS,
    EVIDENCE,
    check_choice,
    check_executor,
    checked_ancillas,
    checked_tolerance,
)
from qiskit_bch._display import Row
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._inputs.observables import ObservablesLike
from qiskit_bch._inputs.states import StateLike, original_preparation
from qiskit_bch._inputs.times import TimeLike
from qiskit_bch._planning import t_planner
from qiskit_bch._planning.candidates import Candidates
from qiskit_bch._planning.planner import search
from qiskit_bch._planning.problem import Problem
from qiskit_bch._qiskit.results import StepEstimate
from qiskit_bch._syntheses.controls import split_for_plan, strip_controls
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from qiskit_bch._targets.clifford_t.circuits import CliffordTCircuit, check_plannable
from qiskit_bch._targets.clifford_t.machine import Machine
from qiskit_bch._targets.costs import COSTS
from qiskit_bch._targets.device.circuits import DeviceCircuit
from qiskit_bch._targets.device.compiler import Compiler
from qiskit_bch._targets.device.device import Device
from qiskit_bch._workspace import Workspace

_SHOWN_QUBITS = 16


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
    _on_device: DeviceCircuit | None = field(default=None, compare=False)
    _clifford_t: CliffordTCircuit | None = field(default=None, compare=False)

    @property
    def expected_faults(self) -> float | None:
        """The sum of the error rates of the circuit's gates on a calibrated backend, or else None.

        It is an estimate, and no part of the bound. It leaves out readout, idling and crosstalk.
        """
        return None if self._on_device is None else self._on_device.expected_faults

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
        if self._clifford_t is not None:
            return self._clifford_t.circuit()
        if self._on_device is None:
            return super().circuit()
        claim, parameter = self._evolution.claim, self._evolution.parameter
        return self._on_device.circuit(claim.time if claim.start is None else parameter)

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
        if self._clifford_t is not None:
            return self._clifford_t.preparation(states[index])
        if self._on_device is None:
            return original_preparation(states[index])
        observables = claim.observables if claim.has_pauli_observables else ()
        return self._on_device.preparation(states[index], observables)

    def _rows(self) -> Sequence[Row]:
        rows: list[Row] = [*self.certificate._rows()]
        if self._on_device is not None:
            after_errors = [row[0] for row in rows].index("norm")
            rows[after_errors:after_errors] = self._device_rows(self._on_device)
        after_steps = 1 + [row[0] for row in rows].index("steps")
        counts: list[Row] = [(self._measure.replace("_", " "), f"{self.cost}")]
        rows[after_steps:after_steps] = self._clifford_t.rows() if self._clifford_t else counts
        return rows

    def _device_rows(self, on_device: DeviceCircuit) -> list[Row]:
        rows: list[Row] = []
        if (faults := self.expected_faults) is not None:
            rows.append(("gate faults", f"{faults:.3g} expected (an estimate; not in the bound)"))
        placement = on_device.compiled.placement
        shown = ", ".join(map(str, placement[:_SHOWN_QUBITS]))
        if len(placement) > _SHOWN_QUBITS:
            shown += ", ..."
        rows.append(("starts on qubits", shown))
        if states := self._evolution.claim.states:
            index = "index" if len(states) > 1 else ""
            rows.append(("to prepare", f"circuit().compose(preparation({index}), front=True)"))
        return rows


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
            them in zero, and includes whatever fails to return to zero.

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
    claim, drive = evolution.claim, evolution.drive
    tolerance, max_cost = _checked_goal(tolerance, max_cost)
    check_choice("cost", cost, COSTS)
    check_choice("effort", effort, EFFORTS)
    check_choice("evidence", evidence, EVIDENCE)
    check_executor(executor)
    ancillas, is_clifford_t = checked_ancillas(ancillas, cost), cost == "t_gates"
    if drive is None and (backend is None or is_clifford_t):
        packed, controls = split_for_plan(hamiltonian, claim)
    else:
        packed, controls = drive or Hamiltonian.of(hamiltonian), {}
    compiler = machine = None
    if is_clifford_t:
        check_plannable(claim)
        machine = None if backend is None else Machine(backend, packed.num_qubits + ancillas)
    elif backend is not None:
        device = Device.of(backend, packed.num_qubits)
        compiler = Compiler(device, drive.stand_in if drive else packed, claim, cost)
    problem = Problem(packed, claim, tolerance, cost, max_cost, (*controls,), compiler)
    workspace = Workspace(effort, executor)
    if evidence == "forecast":
        problem = problem.with_forecaster(workspace)
    clifford_t = None
    if is_clifford_t:
        best, candidates, fit = t_planner.search(problem, workspace, ancillas)
        clifford_t = CliffordTCircuit(fit, packed.num_qubits, controls, machine)
    else:
        best, candidates = search(problem, workspace)
    assert best.certificate is not None
    assert best.cost is not None
    synthesis = RecipeSynthesis(
        best.recipe,
        best.certificate.steps,
        # Projectors that were not split off were counted as Pauli strings.
        keep_controls=bool(controls) or not strip_controls(evolution.gate_operator)[1],
        cx_structure="fountain" if best.fountain else "chain",
    )
    on_device = None
    if best.fit is not None:
        offset = best.recipe.build(packed).offset
        on_device = DeviceCircuit(best.fit.compiled.on_quietest_qubits(), -offset)
    return Plan(
        synthesis,
        best.certificate,
        evolution,
        best.cost.amount,
        candidates,
        cost,
        on_device,
        clifford_t,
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
