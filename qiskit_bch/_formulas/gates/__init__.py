"""Exact circuits for Pauli rotations, in CX and one-qubit gates.

Rotations keep their own angles, and every other gate is a Clifford gate. So nothing is rounded or
approximated, angles may be symbolic, and no global phase arises.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

from qiskit_bch._formulas.gates.bases import BasisRun, runs_in_one_basis
from qiskit_bch._formulas.gates.blocks import block_gates, commuting_blocks
from qiskit_bch._formulas.gates.counting import wide_cx_count
from qiskit_bch._formulas.gates.frames import MAX_QUBITS, frame_cost, framed, search_work, sweeps_of
from qiskit_bch._formulas.gates.gate import Gate, turn
from qiskit_bch._formulas.gates.parities import is_diagonal, shared_parities
from qiskit_bch._formulas.gates.strings import fountains, ladders
from qiskit_bch._formulas.rotations import Label, Rotation

_MAX_FRAMED_ROTATIONS = 200_000
_MAX_FRAMED_LETTERS = 1_000_000  # Distinct strings times qubits. The search grows with both.
_MAX_IN_ONE_FRAME = 4_000
_MAX_LISTED = 4_000  # Longer lists of rotations are counted without their gates.
_MAX_COUNTED_QUBITS = 1024
# Runs in another basis are tried as Z strings if they are this few, or on average this long.
_FEW_RUNS, _LONG_RUN = 16, 8


def gates_of(rotations: Sequence[Rotation], fountain: bool) -> list[Gate]:
    """Return gates whose product is that of the rotations, none of which may be the identity.

    With ``fountain``, a sweep over many wide strings shares one frame if that takes fewer CX,
    and strings that are diagonal in another basis may be turned into Z strings to share parities.
    """
    as_written = _as_written(rotations, fountain)
    runs = _runs_to_turn(rotations) if fountain else []
    if not runs:
        return as_written
    turned: list[Gate] = []
    for run in runs:
        ways = [_as_written(twin, fountain) for twin in run.twins()]
        turned += run.around(min(ways, key=_count_cx))
    return min(as_written, turned, key=_count_cx)


def cx_count(rotations: Sequence[Rotation], fountain: bool) -> int:
    """Return the number of CX gates in :func:`gates_of`."""
    as_written = _count_as_written(rotations, fountain)
    runs = _runs_to_turn(rotations) if fountain else []
    if not runs:
        return as_written
    turned = sum(min(_count_as_written(twin, fountain) for twin in run.twins()) for run in runs)
    return min(as_written, turned)


def _runs_to_turn(rotations: Sequence[Rotation]) -> list[BasisRun]:
    """Return all the runs in one basis, or none if their twins could share little."""
    couplings = sum(len(letters) > 1 for letters, _, _ in rotations)
    runs, coupled_runs, can_gain = [], 0, False
    for run in runs_in_one_basis(rotations):
        runs.append(run)
        widest = max((len(letters) for letters, _, _ in run.rotations), default=0)
        coupled_runs += widest > 1
        if coupled_runs > max(couplings / _LONG_RUN, min(_FEW_RUNS, couplings - 1)):
            return []  # As in a molecule's sweep, whose neighbours share more as they are.
        if not run.is_diagonal:
            can_gain |= widest > 2 or _is_dense(run.rotations, len(run.basis))
    return runs if can_gain else []


def _as_written(rotations: Sequence[Rotation], fountain: bool) -> list[Gate]:
    width = _framed_width(rotations) if fountain else 0
    sweeps = list(sweeps_of(rotations, width)) if width else []
    if not any(_is_dense(sweep, width) for sweep in sweeps):
        return _one_by_one(rotations, fountain)
    costs = [_costs(tuple((p, tuple(q)) for p, q, _ in sweep), width) for sweep in sweeps]
    # One frame for all is undone only once. A frame for each sweep is found once for all its uses.
    is_short = len(sweeps) > 1 and len(rotations) <= _MAX_IN_ONE_FRAME
    if is_short and frame_cost(rotations, width, False) < sum(map(min, costs)):
        return framed(rotations, width, False)
    gates: list[Gate] = []
    for sweep, (shared, plain) in zip(sweeps, costs, strict=True):
        gates += framed(sweep, width, True) if shared < plain else _one_by_one(sweep, fountain)
    return gates


def _count_as_written(rotations: Sequence[Rotation], fountain: bool) -> int:
    if len(rotations) <= max(_MAX_LISTED, _MAX_IN_ONE_FRAME if fountain else 0):
        return _count_cx(_as_written(rotations, fountain))
    width = _framed_width(rotations) if fountain else 0
    sweeps = list(sweeps_of(rotations, width)) if width else []
    if not any(_is_dense(sweep, width) for sweep in sweeps):
        return _count_one_by_one(rotations, fountain)
    costs = (_costs(tuple((p, tuple(q)) for p, q, _ in sweep), width) for sweep in sweeps)
    return int(sum(map(min, costs)))


def sharing_work(rotations: Sequence[Rotation]) -> float:
    """Return about the work of the searches that ``fountain`` starts."""
    if not (width := _framed_width(rotations)):
        return 0.0
    dense = (sweep for sweep in sweeps_of(rotations, width) if _is_dense(sweep, width))
    distinct = {tuple((letters, tuple(on)) for letters, on, _ in sweep) for sweep in dense}
    return sum(search_work(len(sweep), width) for sweep in distinct)


def sweep_sharing_work(strings: int, width: int) -> float:
    """Foresee :func:`sharing_work` for sweeps over so many strings."""
    return search_work(strings, width) if _may_share(strings, width) else 0.0


def _framed_width(rotations: Sequence[Rotation]) -> int:
    """Return the qubits of a frame for these rotations, or 0 if they can have none."""
    width = _width(rotations)
    if len(rotations) > _MAX_FRAMED_ROTATIONS:
        return 0
    strings = len({(letters, tuple(qubits)) for letters, qubits, _ in rotations})
    return width if _may_share(strings, width) else 0


def _may_share(strings: int, width: int) -> bool:
    return 2 < width <= MAX_QUBITS and strings * width <= _MAX_FRAMED_LETTERS


def _width(rotations: Sequence[Rotation]) -> int:
    return 1 + max((max(qubits, default=0) for _, qubits, _ in rotations), default=0)


@lru_cache(maxsize=64)
def _costs(labels: tuple[Label, ...], width: int) -> tuple[float, float]:
    """Return a sweep's CX gates in a frame, and one by one."""
    sweep = [(letters, qubits, 1.0) for letters, qubits in labels]
    plain = _count_one_by_one(sweep, True)
    return frame_cost(sweep, width, True) if _is_dense(sweep, width) else math.inf, plain


def _is_dense(sweep: Sequence[Rotation], width: int) -> bool:
    """Whether there are many wide strings, or more couplings than a lattice has."""
    wide = sum(len(letters) > 2 for letters, _, _ in sweep)
    pairs = {tuple(qubits) for letters, qubits, _ in sweep if len(letters) == 2}
    return wide >= width or len(pairs) > min(4 * width, max(width**2 / 3, width))


def _one_by_one(rotations: Sequence[Rotation], fountain: bool) -> list[Gate]:
    """Keep the order, or with ``fountain`` reorder runs of Z strings if that takes fewer CX."""
    in_order = _in_order(rotations, fountain)
    if not fountain or not any(map(_is_wide_and_diagonal, rotations)):
        return in_order
    gates: list[Gate] = []
    runs = (list(run) for _, run in groupby(rotations, is_diagonal))
    for can_share, group in groupby(runs, lambda run: any(map(_is_wide_and_diagonal, run))):
        part = [rotation for run in group for rotation in run]
        kept = _in_order(part, fountain)
        gates += min(kept, list(shared_parities(part)), key=_count_cx) if can_share else kept
    return min(in_order, gates, key=_count_cx)


def _count_one_by_one(rotations: Sequence[Rotation], fountain: bool) -> int:
    width = _width(rotations)
    is_reordered = fountain and any(map(_is_wide_and_diagonal, rotations))
    if is_reordered or len(rotations) <= _MAX_LISTED or width > _MAX_COUNTED_QUBITS:
        return _count_cx(_one_by_one(rotations, fountain))
    runs = groupby(rotations, lambda rotation: len(rotation[0]) == 2)
    pairs = sum(_count_cx(_in_order(list(run), fountain)) for is_pair, run in runs if is_pair)
    return pairs + wide_cx_count(rotations, width, fountain)


def _is_wide_and_diagonal(rotation: Rotation) -> bool:
    return len(rotation[0]) > 2 and is_diagonal(rotation)


def _count_cx(gates: Sequence[Gate]) -> int:
    return sum(gate.name == "cx" for gate in gates)


def _in_order(rotations: Sequence[Rotation], fountain: bool) -> list[Gate]:
    gates: list[Gate] = []
    for weight, group in groupby(rotations, lambda rotation: min(len(rotation[0]), 3)):
        run = list(group)
        if weight == 1:
            gates += (turn(letter, qubits[0], angle) for letter, qubits, angle in run)
        elif weight == 2:
            gates += (gate for block in commuting_blocks(run) for gate in block_gates(block))
        else:
            gates += fountains(run) if fountain else ladders(run)
    return gates
