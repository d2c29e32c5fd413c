"""The proved bound, the measured error and the forecast, against the number of steps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from qiskit.synthesis import ProductFormula, SuzukiTrotter

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._arguments import checked_count
from qiskit_bch._forecasts.forecaster import check_claim
from qiskit_bch._frontend.plots import canvas
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._inputs.observables import ObservablesLike
from qiskit_bch._inputs.states import StateLike
from qiskit_bch._inputs.times import TimeLike
from qiskit_bch._judges.evidence import judge_of
from qiskit_bch._progress import progress
from qiskit_bch._qiskit.verification.measurement import OBSERVED_QUBITS, measure, reference_for
from qiskit_bch._qiskit.verification.reading import Reading
from qiskit_bch._syntheses import probing
from qiskit_bch._syntheses.synthesis import with_reps
from qiskit_bch._workspace import checked_workspace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_error(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    steps: Iterable[int] = (1, 2, 4, 8, 16, 32),
    *,
    formula: ProductFormula | None = None,
    effort: str = "tight",
    ax: Axes | None = None,
    norm: str = "spectral",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    evidence: str = "proof",
) -> Figure:
    """Plot the proved bound and the error measured on Aer against the number of steps.

    Both are of the quantity that ``norm``, ``observable`` and ``initial_state`` choose. The error
    is measured as in :func:`verify`, and is labelled an estimate where it is one.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes.
        time: t, of either sign, or a range or a list of times as in :func:`estimate_steps`.
        steps: The step counts to show. Each takes one simulation.
        formula: As in :func:`estimate_steps`.
        effort: As in :func:`estimate_steps`. Each point has that budget.
        ax: Matplotlib axes to draw on. Pass the same ones again to compare formulas.
        norm: As in :func:`estimate_steps`.
        observable: As in :func:`estimate_steps`.
        initial_state: As in :func:`estimate_steps`.
        evidence: ``"forecast"`` also draws the forecast and its likely range. Aer is then run only
            on up to 20 qubits, since on more its figure would be an estimate too.

    Returns:
        The Matplotlib figure.

    Raises:
        ModuleNotFoundError: Without Matplotlib, which the ``plot`` extra installs.
        ValueError: If a point is past the limits of :func:`verify`.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> figure = plot_error(SparsePauliOp(["ZZ", "XI", "IX"]), time=1.0, steps=[4, 8, 16])
        >>> bound, error = (line.get_ydata() for line in figure.axes[0].lines)
        >>> all(error <= bound)
        True
    """
    canvas.check_canvas(ax)
    counts = sorted({checked_count("steps", n) for n in canvas.checked_list("steps", steps)})
    workspace = checked_workspace(effort, evidence)
    evolution = evolution_of(hamiltonian, time, norm, observable, initial_state)
    claim = evolution.claim
    if evidence == "forecast":
        check_claim(claim)
    reference = reference_for("hamiltonian", evolution.operator, claim)
    formula = SuzukiTrotter(order=2) if formula is None else formula
    pattern = probing.pattern_of(formula, hamiltonian)
    is_measured = evidence == "proof" or reference.num_qubits <= OBSERVED_QUBITS
    readings: list[Reading] = []
    # The longest circuit goes first, so that one which is too long is refused at once.
    for count in progress(counts[::-1], "Measuring errors"):
        gate = evolution.gate(with_reps(formula, count))
        probing.check_circuit_size(gate)
        pattern.confirm(count, gate.time)
        if is_measured:
            readings.insert(0, measure(reference, gate.definition, claim))
    judge = judge_of(evidence, pattern.formula, claim, workspace)
    certificates = []
    for certificate in judge.certificates(pattern.formula, counts, workspace):
        certificates.append(certificate)
        workspace.renew()
    bounds = [each.bound for each in certificates]
    forecasts = [each.forecast for each in certificates if each.forecast is not None]

    ax = canvas.logarithmic_axes(ax, "steps", f"error {canvas.quantity(claim)}")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:.10g}")
    name = pattern.formula.name
    (line,) = ax.plot(counts, bounds, ".-", label=f"{name}: proved bound")
    colour = line.get_color()
    if readings:
        errors = [reading.error for reading in readings]
        ax.plot(counts, errors, "o:", color=colour, label=f"{name}: on Aer ({_kind(readings)})")
    if forecasts:
        label = f"{name}: forecast over the run (not a proof)"
        ax.plot(counts, [each.error for each in forecasts], "--", color=colour, label=label)
        lows, highs = [each.low for each in forecasts], [each.high for each in forecasts]
        ax.fill_between(counts, lows, highs, color=colour, alpha=0.2, linewidth=0)
    return canvas.finished(ax)


def _kind(readings: list[Reading]) -> str:
    if all(reading.exact for reading in readings):
        return "exact"
    return "lower estimate" if "lower" in readings[0].kind else "estimate"
