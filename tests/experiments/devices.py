"""Small calibrated devices, which are quick to make."""

from functools import cache

from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap


@cache
def noisy_line(size, error=0.006, gate="cz", seed=0):
    """Its two-qubit gates err by about ``error``, each by its own amount."""
    coupling = CouplingMap.from_line(size)
    backend = GenericBackendV2(size, [gate, "rz", "sx", "x"], coupling_map=coupling, seed=seed)
    for pair, properties in backend.target[gate].items():
        properties.error = error * (0.7 + 0.1 * (min(pair) * 5 % 7))
        properties.duration = 1e-5 * error
    return backend
