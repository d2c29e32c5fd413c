"""Limits to lower, so that small problems reach what switches on only at size.

No bound's truth may rest on any of them. Coarse settings also make what an engine loses a large
part of its bound, so that a loss which is not counted shows.
"""

import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from unittest.mock import patch

from qiskit_bch._certificates import prove
from qiskit_bch._workspace import EFFORTS

_CERTIFICATES = "qiskit_bch._certificates."
_PAULI = "qiskit_bch._algebra.pauli."


def _in(module, **values):
    return {f"{module}.{name}": value for name, value in values.items()}


def _with_work(work):
    efforts = {name: replace(effort, work=work) for name, effort in EFFORTS.items()}
    return _in("qiskit_bch._workspace", EFFORTS=efforts)


_LATTICE = _in(_CERTIFICATES + "expansion.tiling", _LEAST_QUBITS=2, _LEAST_SHARING=0)
_NO_EIGENSOLVER = _in(_PAULI + "norms", _EXACT_PREMIUM=0)
_SIMULATION = "qiskit_bch._simulation."
_NETWORKS, _PROPAGATION = _SIMULATION + "TensorNetworks", _SIMULATION + "PauliPropagation"
_EXACT_SIDE = _CERTIFICATES + "simulated.exact_side"
_MANY = _CERTIFICATES + "many_terms.limits"
_REACH = _CERTIFICATES + "expansion.reach"
_SHALLOW = _CERTIFICATES + "shallow.limits"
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
    | _in(_SIMULATION + "limits", CIRCUIT_SIDE_WORK=7e8)
    | _in(_NETWORKS, accuracies=(1e-3,), exact_side_work=1e9)
    | _in(_PROPAGATION, accuracies=(1e-4,), exact_side_work=5e8),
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
    "large drives": _in(_CERTIFICATES + "driven.light_cone", _WORTHWHILE_WIDTH=1),
    "crude cone": _in(_CONE, GRAPH_ENTRIES=300, TIME_BINS=4, HIGHER_TERM_STRIDE=2),
    "truncation": _in(_NETWORKS, accuracies=(0.05,))
    | _in(_PROPAGATION, accuracies=(0.3,))
    | _in(_SIMULATION + "taylor", _CUT=1e-3, _NEGLIGIBLE=1e-4),
    "tree cuts": _in(_SIMULATION + "limits", NETWORK_SPAN=2) | _in(_EXACT_SIDE, _DEAREST_CUT=1e9),
    "network patches": _in(_EXACT_SIDE, _EDGE=1e9, _DEAREST_CUT=1e9),
    "kernels": _in(_SIMULATION + "bases.register", _KERNEL_UPDATES=0),
    "leaks": _in(_SIMULATION + "bases.reach", _WEAK=0.1),
    "dilute": _in(_CERTIFICATES + "sectors.expanded", _MAX_LISTED_STATES=0, _DILUTE=1),
    "series in a sector": _in(_SIMULATION + "limits", SPECTRUM_WORK=1e4),
    "substeps": _in(_CERTIFICATES + "reductions.composition", _TERMS_PER_QUBIT=0),
    "many terms": _in(_REACH, SUMMED_TERMS=0, GRADED_TERMS=0, TERMS_PER_QUBIT=0)
    | _in(_MANY, OWN_ORDER_SHARE=1e-3, DEEPER_SHARE=1e-3, HOPELESS_CUT=1e9),
    "light terms": _in(_MANY, LIGHT_SHARES=(0.5, 0.25)),
    "majorants alone": _in(_MANY, LEADING_SITES=0),
    "hopeless": _in(_REACH, HOPELESS=0),
    "long lists": _in("qiskit_bch._syntheses.probing", _TILED_TERMS=3)
    | _in("qiskit_bch._formulas.sequences", _CROWDED_STRINGS=0)
    | _in(_PAULI + "algebra", _CROWDED_TERMS=0),
    "any circuit": _in(_SHALLOW, LEAST_QUBITS=2, LEAST_SWEEPS=0, MOST_ORDER=8, WORK=1e9)
    | _in(_SHALLOW, FIRST_ACCURACY=1e-3, FINEST_ACCURACY=1e-3),
    "short trains": _in(_SHALLOW, RADIUS=2, DENSE_SITES=2),
    "coarse trains": _in(_SHALLOW, CUTS=0.3),
    "few samples": _in(_CERTIFICATES + "simulated.times", _NODES_PER_DEGREE=2),
    "hungry": _with_work(3e8),
    "starved": _with_work(1e7),
    # The provers that compute the error would hide the others from a whole search.
    "no simulation": _in(
        _CERTIFICATES + "prove",
        PROVERS=tuple(kind for kind in prove.PROVERS if not kind.simulates),
    ),
}


# These are drawn less often than the others, or only for a whole search.
SMALL_EFFORTS = "hungry", "starved"
USUAL_LIMITS = [name for name in LIMITS if name not in (*SMALL_EFFORTS, "no simulation")]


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
