import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from hypothesis import given, settings

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.grouping import commuting_groups, earliest_layers
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._numerics import jit
from tests.models import operators


def results_when(way, operator):
    original = jit.PatientKernel.__call__
    jit.PatientKernel.__call__ = lambda self, *arguments: getattr(self, way)(*arguments)
    try:
        x = Hamiltonian.of(operator).generator()
        algebra, groups = PauliAlgebra(x.num_qubits), commuting_groups(x)
        total = algebra.add(algebra.bracket(x, algebra.bracket(groups[0], x)), x, 0.1)
        layers = earliest_layers(x, np.tile(np.arange(x.size), 2))
    finally:
        jit.PatientKernel.__call__ = original
    arrays = *total.terms, layers, *(group.terms.words for group in groups)
    return total.rounding, [array.tobytes() for array in arrays]


@settings(max_examples=30)
@given(operators(max_qubits=32, max_terms=10))
def test_interpreted_kernels_give_the_same_bits(operator):
    assert results_when("interpreted", operator) == results_when("compiled", operator)


def test_a_problem_of_a_few_qubits_compiles_nothing(tmp_path):
    script = (
        "from qiskit.quantum_info import SparsePauliOp; import qiskit_bch as q;"
        "h = SparsePauliOp(['ZZI', 'IZZ', 'XII', 'IXI', 'IIX']);"
        "q.estimate_steps(h, 5, 1e-3); q.plan_evolution(h, 5, 1e-3).circuit()"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    assert not list(tmp_path.rglob("*.nbi"))


def test_kernels_run_with_numba_switched_off():
    script = (
        "from qiskit.quantum_info import SparsePauliOp; import qiskit_bch as q;"
        "from tests.oracles import distance;"
        "h = SparsePauliOp(['ZZZ', 'XYZ', 'YXX', 'XII', 'IZY']);"
        "e = q.estimate_steps(h, 0.3, 0.05);"
        "assert 0 < distance(e.circuit(), h, 0.3) <= e.bound <= 0.05"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    subprocess.run(command, env=environment, cwd=Path(__file__).parents[2], check=True)
