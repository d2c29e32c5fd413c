"""The two-qubit gates or T gates that each formula needs, against the tolerance."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

from qiskit.providers import BackendV2
from qiskit.synthesis import LieTrotter, ProductFormula, SuzukiTrotter
from qiskit.transpiler import Target

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._arguments import EFFORTS, check_choice, checked_ancillas, checked_tolerance
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._frontend.plots import canvas
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._inputs.observables import ObservablesLike
from qiskit_bch._inputs.states import StateLike
from qiskit_bch._inputs.times import TimeLike
from qiskit_bch._judges.judges import ByProof
from qiskit_bch._judges.steps import Unreachable, fewest_steps
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._planning.problem import Problem
from qiskit_bch._progress import progress
from qiskit_bch._syntheses import probing
from qiskit_bch._syntheses.controls import split_controls
from qiskit_bch._syntheses.synthesis import ZassenhausSynthesis
from qiskit_bch._targets.clifford_t.circuits import check_plannable
from qiskit_bch._targets.clifford_t.fitting import SYNTHESIS_SHARE, TFitter
from qiskit_bch._targets.clifford_t.machine import Machine
from qiskit_bch._targets.costs import circuit_cost
from qiskit_bch._targets.device.circuits import DeviceCircuit
from qiskit_bch._targets.device.compiler import Compiler
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.fitting import Fitter
from qiskit_bch._workspace import Workspace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MEASURE = "two_qubit_gates"
_COMPILED_ROTATIONS = 5_000
_FAULTS = "expected gate faults (estimate)"


class _Point(NamedTuple):
    gates: float
    faults: float = math.nan


def plot_cost(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    tolerances: Iterable[float] = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6),
    *,
    formulas: Iterable[ProductFormula] | None = None,
    norm: str = "spectral",
    effort: str = "tight",
    ax: Axes | None = None,
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    backend: BackendV2 | Target | None = None,
    cost: str = "two_qubit_gates",
    ancillas: int = 0,
) -> Figure:
    """Plot the two-qubit gates that each formula needs to be proved within each tolerance.

    Every formula, Qiskit's included, is counted alike, in CX gates on all-to-all connectivity:
    touching layers of the same rotations are merged, commuting rotations on a pair share their CX
    gates, and wide ones take the cheaper ``cx_structure``. Qiskit's own circuit for a formula often
    has more. A point that cannot be certified is left out, with a warning.

    With a backend, each formula is routed and counted in native gates, as in
    :func:`plan_evolution`; past 5,000 rotations the count is scaled from a shorter circuit. If the
    backend is calibrated, a second axis shows the expected gate faults, which are an estimate.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes, but not a controlled one.
        time: t, of either sign, or a range or a list of times as in :func:`estimate_steps`.
        tolerances: The tolerances to show.
        formulas: One for each curve, as in :func:`estimate_steps`. The default is Lie, Suzuki of
            orders 2 and 4, Zassenhaus of order 2, and symmetric Zassenhaus of order 4.
        norm: As in :func:`estimate_steps`.
        effort: As in :func:`estimate_steps`. Each point has that budget.
        ax: Matplotlib axes to draw on.
        observable: As in :func:`estimate_steps`.
        initial_state: As in :func:`estimate_steps`.
        backend: A device or its ``Target``.
        cost: ``"two_qubit_gates"``, or ``"t_gates"`` to plot true T counts in their place. Each
            tolerance then covers the synthesis of the rotations too.
        ancillas: As in :func:`plan_evolution`.

    Returns:
        The Matplotlib figure.

    Raises:
        ModuleNotFoundError: Without Matplotlib, which the ``plot`` extra installs.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> figure = plot_cost(SparsePauliOp(["ZZ", "XI", "IX"]), time=1.0, tolerances=[1e-2, 1e-4])
        >>> figure.axes[0].get_xlabel()
        'tolerance in the spectral norm'
    """
    canvas.check_canvas(ax)
    claim = claim_of(hamiltonian, time, norm, observable, initial_state)
    points = sorted(set(map(checked_tolerance, canvas.checked_list("tolerances", tolerances))))
    syntheses = _usual_formulas() if formulas is None else canvas.checked_list("formulas", formulas)
    for synthesis in syntheses:
        probing.check_certifiable(synthesis)
    check_choice("effort", effort, EFFORTS)
    check_choice("cost", cost, (_MEASURE, "t_gates"))
    ancillas = checked_ancillas(ancillas, cost)
    packed, controls = split_controls(hamiltonian)
    if controls:
        raise ValueError(
            f"hamiltonian is controlled by qubits {sorted(controls)}, whose gates cannot be "
            f"counted alike for all formulas; pass it as a SparsePauliOp"
        )
    compiler = None
    if cost == "t_gates":
        check_plannable(claim)
        Machine(backend, packed.num_qubits + ancillas)  # Any that it accepts has the same counts.
    elif backend is not None:
        compiler = Compiler(Device.of(backend, packed.num_qubits), packed, claim, _MEASURE)

    curves = []
    for synthesis in progress(syntheses, "Certifying formulas"):
        try:
            pattern = probing.pattern_of(synthesis, hamiltonian)
            certifier = Certifier(pattern.formula, claim, Workspace(effort))
        except OverBudget as reason:
            warnings.warn(f"{type(synthesis).__name__} is left out: {reason}", stacklevel=2)
            continue
        curve = []
        for tolerance in points:
            certifier.workspace.renew()
            try:
                if cost == "t_gates":
                    problem = Problem(packed, claim, tolerance, cost)
                    curve.append(_t_point(problem, certifier, ancillas))
                    continue
                steps = fewest_steps(certifier, tolerance).steps
                pattern.synthesis(steps, claim)  # Raises if the synthesis leaves its pattern.
                curve.append(_point(certifier, compiler, steps, tolerance))
            except Unreachable as reason:
                warnings.warn(f"a point is left out: {reason}", stacklevel=2)
                curve.append(_Point(math.nan))
        curves.append((certifier.formula.name, curve))

    gates = "CX gates" if compiler is None else "native two-qubit gates"
    gates = "T gates" if cost == "t_gates" else gates
    ax = canvas.logarithmic_axes(
        ax, f"tolerance {canvas.quantity(claim)}", f"{gates} at the certified step count"
    )
    lines = []
    for (name, curve), marker in zip(curves, cycle("os^vDP")):
        counts = [point.gates for point in curve]
        lines += ax.plot(points, counts, marker=marker, markersize=5, label=name)
    if compiler is not None and compiler.device.is_calibrated:
        noise = ax.twinx()
        noise.set_yscale("log", nonpositive="mask")
        noise.set_ylabel(f"{_FAULTS}, dashed")
        for (_, curve), line in zip(curves, lines, strict=True):
            noise.plot(points, [point.faults for point in curve], "--", color=line.get_color())
        noise.plot(points, points, ":", color="grey")
        ax.plot([], [], "--", color="grey", label=_FAULTS)
        ax.plot([], [], ":", color="grey", label="faults equal to the proved bound")
    ax.xaxis.set_inverted(True)
    figure = canvas.finished(ax)
    if len(figure.axes) > 1 and compiler is not None:  # Matplotlib does not see the second axes.
        ax.legend(fontsize="small", loc="lower right")
    return figure


def _usual_formulas() -> list[ProductFormula]:
    return [
        LieTrotter(),
        SuzukiTrotter(order=2),
        SuzukiTrotter(order=4),
        ZassenhausSynthesis(order=2),
        ZassenhausSynthesis(order=4, symmetric=True),
    ]


def _t_point(problem: Problem, certifier: Certifier, ancillas: int) -> _Point:
    certificate = fewest_steps(certifier, (1 - SYNTHESIS_SHARE) * problem.tolerance)
    return _Point(TFitter(problem, certifier.formula, ancillas).fit(certificate).t_gates)


def _point(certifier: Certifier, compiler: Compiler | None, steps: int, tolerance: float) -> _Point:
    formula = certifier.formula
    if compiler is None:
        return _Point(
            min(circuit_cost(formula, steps, way, _MEASURE).amount for way in (False, True))
        )
    routers = [quote.router for quote in compiler.quotes(formula, thorough=True)]
    fitter, span = Fitter(ByProof(certifier), compiler, routers), formula.kernel.span
    most = span * max(2, _COMPILED_ROTATIONS // max(rotation_count(formula, span), 1))
    if steps <= most:
        compiled, scale = fitter.within_tolerance(tolerance, 2 * most).compiled, 1.0
    else:
        compiled, scale = fitter.without_free_gates(most)[0], steps / most
    faults = DeviceCircuit(compiled.on_quietest_qubits(), 0.0).expected_faults
    return _Point(scale * compiled.amount(_MEASURE), scale * (faults or math.nan))
