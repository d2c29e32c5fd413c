import re
from pathlib import Path

import numpy as np
import pytest

from qiskit_bch import read_hamiltonian

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.mark.parametrize("name", ["h2.txt", "lih_valence.txt"])
def test_a_shipped_molecule_has_the_ground_energy_that_pyscf_found(name):
    path = EXAMPLES / name
    fci_energy = float(re.search(r"FCI ground energy.*: (\S+)", path.read_text())[1])
    energies = np.linalg.eigvalsh(read_hamiltonian(path).to_matrix())
    assert energies[0] == pytest.approx(fci_energy, abs=1e-9)
