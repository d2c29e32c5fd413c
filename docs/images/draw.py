"""Draw the pictures in this folder: ``make images``."""

from pathlib import Path

from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis, plot_cost, plot_error


def ising_chain(num_qubits: int) -> SparsePauliOp:
    """Return Σ X_j + Σ Z_j Z_(j+1). Fields first saves Suzuki's formulas a layer of CX."""
    fields = [("X", [j], 1.0) for j in range(num_qubits)]
    bonds = [("ZZ", [j, j + 1], 1.0) for j in range(num_qubits - 1)]
    return SparsePauliOp.from_sparse_list(fields + bonds, num_qubits)


def draw_cost(path: Path) -> None:
    figure = plot_cost(ising_chain(100), time=1.0)
    figure.axes[0].set_title("Transverse-field Ising chain, 100 qubits, t = 1")
    figure.savefig(path, dpi=120)


def draw_error(path: Path) -> None:
    ax = None
    for formula in (LieTrotter(), SuzukiTrotter(2), ZassenhausSynthesis(4, symmetric=True)):
        figure = plot_error(ising_chain(8), 1.0, (2, 4, 8, 16, 32, 64), formula=formula, ax=ax)
        ax = figure.axes[0]
    ax.set_title("Transverse-field Ising chain, 8 qubits, t = 1")
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    draw_cost(Path(__file__).with_name("cost.png"))
    draw_error(Path(__file__).with_name("error.png"))
