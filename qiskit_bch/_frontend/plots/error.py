"""The proved bound and the measured error, against the number of steps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula, SuzukiTrotter

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import EFFORTS, check_choice, checked_count, checked_time
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._frontend.plots import canvas
from qiskit_bch._progress import progress
from qiskit_bch._qiskit import probing
from qiskit_bch._qiskit.verification.measurement import Measurement, check_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_error(
    hamiltonian: HamiltonianLike,
    time: float,
    steps: Iterable[int] = (1, 2, 4, 8, 16, 32),
    *,
    formula: ProductFormula | None = None,
    effort: str = "tight",
    ax: Axes | None = None,
) -> Figure:
    """Plot the proved bound and the error measured on Aer against the number of steps.

    Both are in the spectral norm, global phase included. Up to 10 qubits the measured error is
    exact. Up to 24 it is the largest over 8 seeded random states, and is labelled a lower estimate.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes.
        time: t, of either sign.
        steps: The step counts to show. Each takes one simulation.
        formula: As in :func:`estimate_steps`.
        effort: ``"tight"`` or ``"fast"``.
        ax: Matplotlib axes to draw on. Pass the same ones again to compare formulas.

    Returns:
        The Matplotlib figure.

    Raises:
        ModuleNotFoundError: Without Matplotlib, which the ``plot`` extra installs.
        ValueError: Past 24 qubits, or 5e11 amplitude updates for one point.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> figure = plot_error(SparsePauliOp(["ZZ", "XI", "IX"]), time=1.0, steps=[4, 8, 16])
        >>> bound, error = (line.get_ydata() for line in figure.axes[0].lines)
        >>> all(error <= bound)
        True
    """
    canvas.check_canvas(ax)
    time = checked_time(time)
    counts = sorted({checked_count("steps", n) for n in canvas.checked_list("steps", steps)})
    check_choice("effort", effort, EFFORTS)
    check_width("hamiltonian", Hamiltonian.of(hamiltonian).num_qubits)
    formula = SuzukiTrotter(order=2) if formula is None else formula
    certifier = Certifier(probing.formula_of(formula, hamiltonian), Claim(time), effort)
    gates = [
        PauliEvolutionGate(hamiltonian, time, "evolution", probing.with_reps(formula, count))
        for count in counts
    ]
    errors: list[float] = []
    # The longest circuit goes first, so that one which is too long is refused at once.
    for gate in progress(gates[::-1], "Measuring errors"):
        measurement = Measurement(gate)
        probing.confirm(gate.synthesis, hamiltonian, time)
        errors.insert(0, measurement.error())
    bounds = [certifier.certificate(count).bound for count in counts]

    ax = canvas.logarithmic_axes(ax, "steps", "error in the spectral norm")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:.10g}")
    name, kind = certifier.formula.name, "exact" if measurement.exact else "lower estimate"
    (line,) = ax.plot(counts, bounds, ".-", label=f"{name}: proved bound")
    ax.plot(counts, errors, "o:", color=line.get_color(), label=f"{name}: on Aer ({kind})")
    return canvas.finished(ax)
