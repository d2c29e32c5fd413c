"""The proved bound and the measured error, against the number of steps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from qiskit.synthesis import ProductFormula, SuzukiTrotter

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._arguments import EFFORTS, check_choice, checked_count
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._frontend.plots import canvas
from qiskit_bch._progress import progress
from qiskit_bch._qiskit import probing
from qiskit_bch._qiskit.claims import evolution_of
from qiskit_bch._qiskit.observables import ObservablesLike
from qiskit_bch._qiskit.states import StateLike
from qiskit_bch._qiskit.synthesis import with_reps
from qiskit_bch._qiskit.times import TimeLike
from qiskit_bch._qiskit.verification.measurement import measure, reference_for
from qiskit_bch._qiskit.verification.reading import Reading
from qiskit_bch._workspace import Workspace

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
    check_choice("effort", effort, EFFORTS)
    evolution = evolution_of(hamiltonian, time, norm, observable, initial_state)
    claim = evolution.claim
    reference = reference_for("hamiltonian", evolution.operator, claim)
    formula = SuzukiTrotter(order=2) if formula is None else formula
    pattern = probing.pattern_of(formula, hamiltonian)
    certifier = Certifier(pattern.formula, claim, Workspace(effort))
    readings: list[Reading] = []
    # The longest circuit goes first, so that one which is too long is refused at once.
    for count in progress(counts[::-1], "Measuring errors"):
        gate = evolution.gate(with_reps(formula, count))
        probing.check_circuit_size(gate)
        pattern.confirm(count, gate.time)
        readings.insert(0, measure(reference, gate.definition, claim))
    errors = [reading.error for reading in readings]
    bounds = []
    for count in counts:
        certifier.workspace.renew()
        bounds.append(certifier.certificate(count).bound)

    ax = canvas.logarithmic_axes(ax, "steps", f"error {canvas.quantity(claim)}")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:.10g}")
    name = certifier.formula.name
    if all(reading.exact for reading in readings):
        kind = "exact"
    else:
        kind = "lower estimate" if "lower" in readings[0].kind else "estimate"
    (line,) = ax.plot(counts, bounds, ".-", label=f"{name}: proved bound")
    ax.plot(counts, errors, "o:", color=line.get_color(), label=f"{name}: on Aer ({kind})")
    return canvas.finished(ax)
