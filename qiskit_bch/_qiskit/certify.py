"""Certificates and step counts for Qiskit's gates and product formulas."""

from concurrent.futures import Executor

from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula, SuzukiTrotter

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._arguments import checked_tolerance
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._circuits.certificates import certificate_for
from qiskit_bch._circuits.questions import question_of
from qiskit_bch._formulas.driven.formula import MAX_STEPS
from qiskit_bch._inputs.claims import claim_of, evolution_of
from qiskit_bch._inputs.layouts import check_bare, form_of
from qiskit_bch._inputs.observables import ObservablesLike
from qiskit_bch._inputs.states import StateLike
from qiskit_bch._inputs.times import TimeLike, times_of_gate
from qiskit_bch._judges.evidence import StepSearch, judge_of
from qiskit_bch._planning.driven_recipes import DrivenRecipe, GivenSplitting
from qiskit_bch._qiskit.gate_certificates import certificate_of
from qiskit_bch._qiskit.results import StepEstimate
from qiskit_bch._syntheses import probing
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from qiskit_bch._workspace import checked_workspace


def estimate_steps(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    tolerance: float,
    *,
    formula: ProductFormula | None = None,
    norm: str = "spectral",
    effort: str = "tight",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    time_parameter: Parameter | None = None,
    evidence: str = "proof",
    executor: Executor | None = None,
) -> StepEstimate:
    """Return the fewest steps that are proved to keep an error within the tolerance.

    With V the circuit and U = exp(-iHt), the error is ‖V - U‖. Given an observable O it is
    ‖V†OV - U†OU‖, given a state ψ it is ‖(V - U)ψ‖, and given both |⟨ψ|V†OV - U†OU|ψ⟩|.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes.
        time: t, of either sign. Or ``(start, stop)``, for one circuit with a Parameter for its
            time, proved for every time in that range. Or any other list or array of times, or
            ``{parameter: times}``, for such a circuit proved at each of them.
        tolerance: The largest error allowed, global phase included.
        formula: A deterministic ``ProductFormula``; its ``reps`` is ignored. The default is
            ``SuzukiTrotter(order=2)``.
        norm: ``"spectral"`` bounds the error for every input state. ``"frobenius"`` bounds its
            root mean square over random input states.
        effort: ``"fast"`` simulates nothing and takes up to about 10 s. ``"tight"`` takes up to
            about a minute, and ``"thorough"`` twenty times that.
        observable: Bound only the error of measuring this Hermitian operator, or each of several,
            in any form that an Estimator takes.
        initial_state: Bound only the error from this state, or from each of a list: a label such
            as ``"01+r"`` with qubit 0 rightmost, a vector, a ``Statevector``, or a circuit that
            prepares it from all zeros. There, an evolution gate stands for its ``definition``.
        time_parameter: The Parameter that the coefficients of H depend on. U is then the
            time-ordered evolution from 0 to ``time``, and only ``.circuit()`` gives the circuit.
        evidence: ``"proof"``, or ``"forecast"`` for the value of an observable from a state where
            a proof asks for too much. The steps are then the fewest whose ``forecast.high`` is
            within the tolerance, or a proof's if that needs fewer. ``bound`` is still proved, and
            may be far above the tolerance.
        executor: Runs the parts of a bound on thousands of terms, for instance on a Dask cluster.
            The result is the same.

    Raises:
        ValueError: If an argument is invalid, or no number of steps can be certified.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> estimate = estimate_steps(SparsePauliOp(["X", "Z"]), time=1.0, tolerance=1e-3)
        >>> estimate.steps, estimate.bound <= 1e-3
        (17, True)
    """
    tolerance = checked_tolerance(tolerance)
    workspace = checked_workspace(effort, evidence, executor)
    evolution = evolution_of(hamiltonian, time, norm, observable, initial_state, time_parameter)
    formula = SuzukiTrotter(order=2) if formula is None else formula
    claim = evolution.claim
    drive = evolution.drive
    pattern = probing.pattern_of(formula, evolution.gate_operator if drive else hamiltonian)

    def fewest(search: StepSearch) -> Certificate:
        judge = judge_of(evidence, search.formula, claim, workspace)
        return judge.choose(search, workspace).certificate

    if drive is None:
        certificate = fewest(StepSearch(pattern.formula, tolerance))
        return StepEstimate(pattern.synthesis(certificate.steps, claim), certificate, evolution)
    recipe = DrivenRecipe(GivenSplitting(pattern.formula), drive)
    certificate = fewest(StepSearch(recipe.build(drive), tolerance, MAX_STEPS))
    synthesis = RecipeSynthesis(
        recipe,
        certificate.steps,
        insert_barriers=formula.insert_barriers,
        cx_structure=formula._cx_structure,
        wrap=formula._wrap,
    )
    return StepEstimate(synthesis, certificate, evolution)


def certify(
    gate: PauliEvolutionGate | QuantumCircuit,
    *,
    norm: str = "spectral",
    effort: str = "tight",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    time: TimeLike | None = None,
    hamiltonian: HamiltonianLike | None = None,
    evidence: str = "proof",
    prepared: bool = False,
    ancillas: int = 0,
    time_parameter: Parameter | None = None,
    executor: Executor | None = None,
) -> Certificate:
    """Prove a bound on ‖circuit - exp(-iHt)‖ for an evolution gate, or for your own circuit.

    For a gate, the bound includes the global phase. It holds for ``gate.definition`` and any exact
    compilation of it; see :func:`exact_pass_manager`.

    For a circuit, it is for those very gates, up to a global phase unless ``norm="energy"``. The
    certificate's ``notes`` say which steps were recognised, and how the Hamiltonian that the
    circuit evolves differs from yours.

    Args:
        gate: A gate with a deterministic ``ProductFormula``. Or a unitary ``QuantumCircuit``,
            which may be transpiled and may end in measurements.
        norm: ``"spectral"`` or ``"frobenius"``, as in :func:`estimate_steps`.
        effort: As in :func:`estimate_steps`.
        observable: As in :func:`estimate_steps`.
        initial_state: As in :func:`estimate_steps`.
        time: For a gate whose time is a Parameter, the range ``(start, stop)`` of its values, or
            a list of them as in :func:`estimate_steps`. The bound holds for every one of them.
            For a circuit, t; or such values, if its one Parameter is the time.
        hamiltonian: For a circuit, the H that it should evolve, on the qubits before any layout.
        evidence: ``"forecast"`` adds a ``forecast`` to the proof, as in :func:`estimate_steps`.
        prepared: Whether the circuit begins by preparing its state. It then runs from all zeros,
            and is compared with the evolution of ``initial_state``. Without one, that state is
            read from its leading gates, and named in the ``notes``.
        ancillas: How many qubits the circuit has after those of H. They start and end in 0.
        time_parameter: For a circuit, the Parameter that the coefficients of H depend on. It is
            then compared with the time-ordered evolution from 0 to ``time``.
        executor: As in :func:`estimate_steps`.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> synthesis = SuzukiTrotter(order=2, reps=20)
        >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0, synthesis=synthesis)
        >>> certify(gate).bound < 1e-3
        True
    """
    workspace = checked_workspace(effort, evidence, executor)
    form = form_of(prepared, ancillas)
    if isinstance(gate, QuantumCircuit):
        question = question_of(
            gate, hamiltonian, time, norm, observable, initial_state, form, time_parameter
        )
        return certificate_for(question, workspace, evidence)
    check_bare(form, time_parameter)
    probing.check_gate(gate, hamiltonian)
    claim = claim_of(gate.operator, times_of_gate(gate, time), norm, observable, initial_state)
    return certificate_of(gate, claim, workspace, evidence)
