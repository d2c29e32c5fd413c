"""Build a wheel, and use it from a fresh environment outside the checkout: ``make check-wheel``."""

import json
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[2]


def build_install_and_use(folder):
    def run(*command):
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout

    # The wheel is built from the source archive, so no stale file in the checkout can get in.
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    venv.create(folder / "environment", with_pip=True)
    scripts = folder / "environment/bin"
    run(scripts / "python", "-m", "pip", "install", "--quiet", "--no-compile", wheel)

    problem = [ROOT / "examples/h2.txt", "--time", "1", "--tolerance", "1e-3", "--json"]
    result = json.loads(run(scripts / "qiskit-bch", "verify", *problem))
    assert 0 < result["error"] <= result["bound"] <= 1e-3, result
    run(scripts / "python", "-I", __file__, "--installed")
    print(f"{wheel.name}: the command and both plugins work, and py.typed is there")


def use_the_installed_package():
    import numpy as np
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import Operator, SparsePauliOp
    from qiskit.transpiler.passes import HLSConfig
    from scipy.linalg import expm

    import qiskit_bch

    package = Path(qiskit_bch.__file__).parent
    assert package.is_relative_to(sys.prefix), package
    assert (package / "py.typed").is_file()
    for name in qiskit_bch.__all__:  # Each loads without the extras.
        getattr(qiskit_bch, name)

    hamiltonian = SparsePauliOp(["ZZ", "XI", "IX"])
    circuit = QuantumCircuit(2)
    circuit.append(PauliEvolutionGate(hamiltonian, 1.0), [0, 1])
    for plugin in ("zassenhaus", "certified"):
        config = HLSConfig(PauliEvolution=[(plugin, {"tolerance": 1e-3})])
        compiled = transpile(
            circuit, basis_gates=["cx", "u"], optimization_level=0, hls_config=config
        )
        error = np.linalg.norm(Operator(compiled).data - expm(-1j * hamiltonian.to_matrix()), 2)
        assert error <= 1e-3, (plugin, error)  # The gate's own single Lie step errs by over 1.


if __name__ == "__main__":
    if sys.argv[1:] == ["--installed"]:
        use_the_installed_package()
    else:
        with TemporaryDirectory() as scratch:
            build_install_and_use(Path(scratch))
