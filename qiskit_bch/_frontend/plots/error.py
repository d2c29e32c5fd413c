"""The proved bound and the measured error, against the number of steps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula, SuzukiTrotter

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import EFFORTS, check_choice, checked_count, checked_time
from qiskit_bch._certificates.certifier import Certifier
from qiskit_bch._frontend.plots import canvas
from qiskit_bch._progress import progress
from qiskit_bch._qiskit import probing
from qiskit_bch._qiskit.verification.reference import DENSE_QUBITS, Reference
from qiskit_bch._qiskit.verification.simulation import Simulation
from qiskit_bch._qiskit.verification.verify import MAX_OPERATIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_QUBITS = 20  # The states and their exact evolutions are kept for all the points.
_RANDOM_STATES = 8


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
    exact. Up to 20 it is the largest over 8 seeded random states, and is labelled a lower estimate.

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
        ValueError: Past 20 qubits, or 2e12 amplitude updates for one point.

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
    if (num_qubits := Hamiltonian.of(hamiltonian).num_qubits) > _MAX_QUBITS:
        raise ValueError(
            f"hamiltonian acts on {num_qubits} qubits, past the limit of {_MAX_QUBITS} "
            f"for plot_error"
        )
    formula = SuzukiTrotter(order=2) if formula is None else formula
    certifier = Certifier(probing.formula_of(formula, hamiltonian), time, "spectral", effort)
    gates = [
        PauliEvolutionGate(hamiltonian, time, "evolution", probing.with_reps(formula, count))
        for count in counts
    ]
    for gate in gates:
        probing.check_circuit_size(gate)
        probing.confirm(gate.synthesis, hamiltonian, time)
    exact = num_qubits <= DENSE_QUBITS
    # The longest circuit goes first, so that one which is too long is refused at once.
    errors = _measured_errors(gates[::-1], exact)[::-1]
    bounds = [certifier.certificate(count).bound for count in counts]

    ax = canvas.logarithmic_axes(ax, "steps", "error in the spectral norm")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:.10g}")
    name, kind = certifier.formula.name, "exact" if exact else "lower estimate"
    (line,) = ax.plot(counts, bounds, ".-", label=f"{name}: proved bound")
    ax.plot(counts, errors, "o:", color=line.get_color(), label=f"{name}: on Aer ({kind})")
    return canvas.finished(ax)


def _measured_errors(gates: list[PauliEvolutionGate], exact: bool) -> list[float]:
    """Measure circuits for one evolution, against a reference that is computed once."""
    size, reference = 1 << gates[0].num_qubits, Reference(gates[0].operator, gates[0].time)
    if exact:
        states = np.eye(size, dtype=complex)
    else:
        states = np.random.default_rng(0).standard_normal((size, 2 * _RANDOM_STATES)).view(complex)
        states /= np.linalg.norm(states, axis=0)
    expected, errors = None, []
    for gate in progress(gates, "Simulating"):
        simulation = Simulation(gate.copy().definition, gate.num_qubits)
        work = max(simulation.size * states.size, reference.work(states.shape[1]))
        if work > MAX_OPERATIONS:
            raise ValueError(
                f"simulating steps={gate.synthesis.reps} takes {work:.1e} operations, "
                f"past the limit of {MAX_OPERATIONS:.0e}"
            )
        expected = reference.evolve(states) if expected is None else expected
        deviation = simulation.deviation(states, expected)
        errors.append(float(np.linalg.norm(deviation, 2, axis=None if exact else 0).max()))
    return errors
