"""Classical simulators. Each reports all that it loses, and none knows what is claimed."""

from qiskit_bch._simulation.amplitudes import (
    BlockMatrices,
    DenseMatrices,
    SectorVectors,
    StateVectors,
)
from qiskit_bch._simulation.energies import BlockEnergies
from qiskit_bch._simulation.free_fermions import FreeFermions
from qiskit_bch._simulation.networks import TensorNetworks
from qiskit_bch._simulation.pauli_sums import PauliPropagation
from qiskit_bch._simulation.simulator import Simulator

# To add a simulator, list it here. It then serves one time, each step, a range and a drive.
SIMULATORS: tuple[type[Simulator], ...] = (
    StateVectors,
    SectorVectors,
    DenseMatrices,
    BlockMatrices,
    BlockEnergies,
    FreeFermions,
    TensorNetworks,
    PauliPropagation,
)
