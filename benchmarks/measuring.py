"""Timing, true errors, and the peers that are installed."""

import importlib
import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.inputs import names
from qiskit_bch import estimate_steps
from qiskit_bch._certificates import prove
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._syntheses.probing import with_reps
from tests import oracles

TOLERANCE = 1e-3
DENSE_QUBITS = 10


def timed(function, *arguments, repeats=1, **options):
    """Return a call's result and its least CPU time in seconds, which other jobs disturb less."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = function(*arguments, **options)
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def in_fresh_process(function, *arguments):
    """Return a call's result and the peak memory of its own process, in GB (Linux)."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, function, *arguments).result()


def _with_peak_memory(function, *arguments):
    result = function(*arguments)
    # getrusage would report the parent's peak if that is higher.
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return result, int(peak[1]) * 1024 / 1e9


def present(*wanted):
    """Return those of some inputs' names that can be loaded here."""
    return [name for name in wanted if name in names()]


def expansion_alone():
    """Return a context in which the provers that compute errors are switched off."""
    return mock.patch.object(prove, "PROVERS", (ExpansionProver,))


def theorems_alone():
    """Return a context with no simulator, as for a system that none can follow."""
    return mock.patch.object(prove, "PROVERS", prove.THEOREMS)


def peer(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def nwqlib_steps(hamiltonian, duration, order):
    """Return NWQLib's step count and its time, or None if it is absent or refuses."""
    module = peer("nwqlib.subroutines.trotterization")
    if module is None:
        return None
    traceless = hamiltonian[(hamiltonian.paulis.x | hamiltonian.paulis.z).any(axis=1)]
    options = {"time": duration, "error_budget": TOLERANCE, "order": order}
    try:
        result, seconds = timed(module.select_trotter_step_count, traceless, **options)
    except (ValueError, RuntimeError):
        return None
    return result.step_count, seconds


def is_solvable(hamiltonian):
    """Whether there is an oracle: few qubits, or a transverse-field Ising chain."""
    shapes = {
        (letters, qubits[-1] - qubits[0])
        for letters, qubits, _ in hamiltonian.to_sparse_list()
        if qubits
    }
    return hamiltonian.num_qubits <= DENSE_QUBITS or shapes <= {("X", 0), ("ZZ", 1)}


def repeated_error(hamiltonian, duration, synthesis, times=1):
    """The true spectral error of ``times`` copies of a synthesis, each for its part of the time."""
    width = hamiltonian.num_qubits
    rotations = synthesis.expand(oracles.evolution(hamiltonian, duration / times, synthesis))
    if width <= DENSE_QUBITS:
        unitary = np.linalg.matrix_power(oracles.rotations_unitary(rotations, width), times)
        return oracles.distance(unitary, hamiltonian, duration)
    rotation = np.linalg.matrix_power(oracles.free_fermion_rotation(rotations, width), times)
    return oracles.free_fermion_distance(rotation, hamiltonian, duration)


def true_minimum(hamiltonian, duration, formula):
    """The steps that a formula really needs: it passes there, and fails one step lower."""
    order, formula = formula.order, with_reps(formula, 1)

    @cache
    def excess(steps):
        return repeated_error(hamiltonian, duration, formula, steps) / TOLERANCE

    steps = estimate_steps(hamiltonian, duration, TOLERANCE, formula=formula).steps
    for _ in range(4):  # The error is close to a power law, so this lands within a step or two.
        steps = max(1, round(steps * excess(steps) ** (1 / order)))
    while excess(steps) > 1:
        steps += 1
    while steps > 1 and excess(steps - 1) <= 1:
        steps -= 1
    return steps
