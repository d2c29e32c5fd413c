import pytest
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

from qiskit_bch._qiskit.verification import energy
from qiskit_bch._qiskit.verification.energy import measure_energies
from qiskit_bch._qiskit.verification.reference import Reference
from qiskit_bch._qiskit.verification.simulation import Simulation
from tests.models import X_PLUS_Z
from tests.molecules.fermions import molecule, paired_energy_error, sector_of
from tests.oracles import evolution

GATE = evolution(molecule(2, is_complex=True), -0.8, SuzukiTrotter(2, 2))


def measurement(gate, bits=None, circuit=None):
    return measure_energies(
        Reference(gate.operator, gate.time),
        Simulation(circuit or gate.definition, gate.num_qubits),
        bits,
    )


@pytest.mark.parametrize("dense_qubits", [10, 0])
def test_a_sector_is_measured(monkeypatch, dense_qubits):
    monkeypatch.setattr(energy, "DENSE_QUBITS", dense_qubits)
    truth = paired_energy_error(
        Operator(GATE.definition).data, GATE.operator, -0.8, sector_of("0011")
    )
    found = measurement(GATE, (1, 1, 0, 0))
    assert found.error == pytest.approx(truth)
    assert found.exact
    assert found.noise < 1e-9


def test_all_energies_are_measured_with_the_global_phase():
    truth = paired_energy_error(Operator(GATE.definition).data, GATE.operator, -0.8)
    assert measurement(GATE).error == pytest.approx(truth)
    turned = GATE.definition.copy()
    turned.global_phase += 0.08
    assert measurement(GATE, circuit=turned).error == pytest.approx(0.1, abs=truth)


def test_a_wide_gate_is_measured_on_one_sector(monkeypatch):
    monkeypatch.setattr(energy, "DENSE_QUBITS", 0)
    found = measurement(evolution(X_PLUS_Z ^ SparsePauliOp("Z"), 1.0, SuzukiTrotter(2, 2)))
    assert 1e-3 < found.error < 0.1
    assert not found.exact


def test_a_large_sector_is_refused(monkeypatch):
    monkeypatch.setattr(energy, "MAX_STATES", 3)
    with pytest.raises(ValueError, match="limit of 3 states"):
        measurement(GATE, (1, 1, 0, 0))
