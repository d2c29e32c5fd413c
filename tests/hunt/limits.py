"""Limits to lower, so that small problems reach what switches on only at size.

No bound's truth may rest on any of them. Coarse settings also make what an engine loses a large
part of its bound, so that a loss which is not counted shows.
"""

import sys
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from qiskit_bch._certificates import prove

_CERTIFICATES = "qiskit_bch._certificates."
_PAULI = "qiskit_bch._algebra.pauli."


def _in(module, **values):
    return {f"{module}.{name}": value for name, value in values.items()}


_LATTICE = _in(_CERTIFICATES + "expansion.tiling", _LEAST_QUBITS=2, _LEAST_SHARING=0)
_NO_EIGENSOLVER = _in(_PAULI + "norms", _EXACT_PREMIUM=0)
_SIMULATION = _CERTIFICATES + "simulation.limits"
_CONE = _CERTIFICATES + "light_cone.limits"

LIMITS = {
    "small budgets": _in(_CERTIFICATES + "driven.expansion", _RUNG_WORK=1e8)
    | _in(_CERTIFICATES + "driven.conjugator", _WORK=2e8)
    | _in(_CERTIFICATES + "driven.survey", _LEADING_TERM_WORK=3e8)
    | _in(_CERTIFICATES + "expansion.conjugator", _WORK=5e7)
    | _in(
        _CERTIFICATES + "expansion.limits",
        LADDER_WORK=3e7,
        LATTICE_LADDER_WORK=3e7,
        LATTICE_FIRST_RUNG_WORK=5e7,
        LEADING_NORM_WORK=5e7,
        TRIAL_NORM_WORK=1e7,
    )
    | _in(_CONE, EXPANSION_WORK=5e7, WINDOW_WORK=5e7, TRIAL_NORM_WORK=1e7)
    | _in(_SIMULATION, PROPAGATION_THRESHOLDS=(1e-6,), NETWORK_ACCURACIES=(1e-4,))
    | _in(_CERTIFICATES + "driven.networks", _ACCURACIES=(1e-3,)),
    "lattice": _LATTICE,
    "weighed tails": _in(_CERTIFICATES + "expansion.recurrence", _COMBINED_PAIRS=0)
    | _in(_CERTIFICATES + "expansion.lattice_run", _COMBINED_VALUES=0)
    | _in(_CERTIFICATES + "driven.recurrence", _COMBINED_TAIL_WORK=0),
    "shallow": _in(
        _CERTIFICATES + "expansion.limits",
        LADDER_WORK=0,
        LATTICE_LADDER_WORK=0,
        LATTICE_FIRST_RUNG_WORK=0,
    )
    | _in(_CONE, DEPTHS_PAST_LEADING=(1,))
    | _in(_CERTIFICATES + "driven.expansion", _DEPTHS_PAST_LEADING=(0,)),
    "row sums": _in(_PAULI + "norms.dense.BlockForm", cost=float("inf")),
    "windows": _NO_EIGENSOLVER
    | _in(_PAULI + "norms.windows", _WIDTHS=range(4, 2, -1), _ALIKE=0.3)
    | _in(_CONE, WINDOW_WIDTHS=((4,), (3,))),
    "small patches": _in(_CONE, EDGE_ANGLES=(1.0,))
    | _in(_CERTIFICATES + "driven.light_cone", _EDGE_ANGLES=(1.0,)),
    "large drives": _in(_CERTIFICATES + "driven.light_cone", _WORTHWHILE_WIDTH=1)
    | _in(_CERTIFICATES + "driven.networks", _FEW_QUBITS=0),
    "large ranges": _in(
        _CERTIFICATES + "driven.range_networks", _FEW_QUBITS=0, _ACCURACIES=(2e-3,)
    ),
    "crude cone": _in(_CONE, GRAPH_ENTRIES=300, TIME_BINS=4, HIGHER_TERM_STRIDE=2),
    "truncation": _in(
        _SIMULATION,
        NETWORK_ACCURACIES=(0.05,),
        PROPAGATION_THRESHOLDS=(3e-3,),
        USELESS_LOSS=1,
    )
    | _in(_CERTIFICATES + "simulation.vectors", _TAYLOR_CUT=1e-3)
    | _in(_CERTIFICATES + "driven.ordering", _CUT=1e-3, _NEGLIGIBLE=1e-4)
    | _in(_CERTIFICATES + "driven.networks", _ACCURACIES=(0.05,)),
    "tree cuts": _in(_SIMULATION, NETWORK_SPAN=2, NETWORK_CUT=1e9),
    "network patches": _in(_SIMULATION, NETWORK_EDGE=1e9, NETWORK_CUT=1e9)
    | _in(_CERTIFICATES + "driven.networks", _EDGE=1e9),
    "kernels": _in(_CERTIFICATES + "simulation.amplitudes", _KERNEL_UPDATES=0),
    "leaks": _in(_CERTIFICATES + "sectors.reach", _WEAK=0.1),
    "dilute": _in(_CERTIFICATES + "sectors.expanded", _MAX_LISTED_STATES=0, _DILUTE=1),
    "series in a sector": _in(_CERTIFICATES + "sectors.exact", _EIGENVECTOR_COST=1e7),
    "substeps": _in(_CERTIFICATES + "reductions.composition", _TERMS_PER_QUBIT=0),
    "few samples": _in(_CERTIFICATES + "driven.ranges", _NODES_PER_DEGREE=2),
    # The provers that compute the error would hide the others from a whole search.
    "no simulation": _in(
        _CERTIFICATES + "prove",
        PROVERS=tuple(kind for kind in prove.PROVERS if kind.rank > 40),
    ),
}


@contextmanager
def lowered(names):
    with ExitStack() as stack:
        for name in sorted(names, key=list(LIMITS).index):  # Where two meet, the later holds.
            for target, value in LIMITS[name].items():
                stack.enter_context(patch(target, value))
        stack.callback(_forget_choices)
        _forget_choices()
        yield


def _forget_choices():
    """Empty the caches that remember what was chosen under other limits."""
    for name, module in list(sys.modules.items()):
        if name.startswith(_CERTIFICATES):
            for value in vars(module).values():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()
