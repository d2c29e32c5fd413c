"""Bounds for a Hamiltonian that depends on time, and over a range of times.

The theorems are in ``recurrence`` and ``expansion`` (any size), ``ordering`` (small systems),
``cones`` (observables) and ``band_limit`` (ranges). ``survey`` and ``conjugator`` only choose, and
cannot make a bound false.
"""

from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from qiskit_bch._certificates.driven.light_cone import DrivenConeProver
from qiskit_bch._certificates.driven.networks import DrivenNetworkProver
from qiskit_bch._certificates.driven.range_networks import RangeNetworkProver
from qiskit_bch._certificates.driven.ranges import (
    RangeFreeFermionProver,
    RangeMatrixProver,
    RangeVectorProver,
)
from qiskit_bch._certificates.driven.simulation import DrivenMatrixProver, DrivenVectorProver
from qiskit_bch._certificates.prover import Prover

PROVERS: tuple[type[Prover], ...] = (
    DrivenVectorProver,
    DrivenMatrixProver,
    DrivenNetworkProver,
    DrivenConeProver,
    DrivenExpansionProver,
    RangeVectorProver,
    RangeMatrixProver,
    RangeFreeFermionProver,
    RangeNetworkProver,
)
