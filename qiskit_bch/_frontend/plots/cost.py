"""The two-qubit gates or T gates that each formula needs, against the tolerance."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING

from qiskit.providers import BackendV2
from qiskit.synthesis import LieTrotter, ProductFormula, SuzukiTrotter
from qiskit.transpiler import Target

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._arguments import checked_tolerance
from qiskit_bch._frontend.plots import canvas
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._inputs.observables import ObservablesLike
from qiskit_bch._inputs.states import StateLike
from qiskit_bch._inputs.times import TimeLike
from qiskit_bch._judges.by_proof import ByProof
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._progress import progress
from qiskit_bch._syntheses import probing
from qiskit_bch._syntheses.controls import split_controls
from qiskit_bch._syntheses.synthesis import ZassenhausSynthesis
from qiskit_bch._targets.hardware import Hardware
from qiskit_bch._targets.target import Tally
from qiskit_bch._workspace import checked_workspace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MEASURE = "two_qubit_gates"
_FAULTS = "expected gate faults (estimate)"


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
    workspace = checked_workspace(effort)
    hardware = Hardware.checked(cost, backend, ancillas, (_MEASURE, "t_gates"))
    packed, controls = split_controls(hamiltonian)
    if controls:
        raise ValueError(
            f"hamiltonian is controlled by qubits {sorted(controls)}, whose gates cannot be "
            f"counted alike for all formulas; pass it as a SparsePauliOp"
        )
    target = hardware.target(packed, claim, {})

    curves = []
    for synthesis in progress(syntheses, "Certifying formulas"):
        try:
            pattern = probing.pattern_of(synthesis, hamiltonian)
            assessment = ByProof(claim).assess(pattern.formula, workspace)
        except OverBudget as reason:
            warnings.warn(f"{type(synthesis).__name__} is left out: {reason}", stacklevel=2)
            continue
        curve = []
        for tolerance in points:
            workspace.renew()
            try:
                tally = target.tally(assessment, tolerance)
            except Unreachable as reason:
                warnings.warn(f"a point is left out: {reason}", stacklevel=2)
                tally = Tally(0, math.nan)
            else:
                pattern.synthesis(tally.steps, claim)  # Raises if the synthesis leaves its pattern.
            curve.append(tally)
        curves.append((pattern.formula.name, curve))

    ax = canvas.logarithmic_axes(
        ax, f"tolerance {canvas.quantity(claim)}", f"{target.gates} at the certified step count"
    )
    lines = []
    for (name, curve), marker in zip(curves, cycle("os^vDP")):
        counts = [point.gates for point in curve]
        lines += ax.plot(points, counts, marker=marker, markersize=5, label=name)
    has_faults = any(not math.isnan(point.faults) for _, curve in curves for point in curve)
    if has_faults:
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
    if has_faults:  # Matplotlib does not see the second axes.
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
