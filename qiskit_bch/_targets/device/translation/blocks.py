"""The fewest two-qubit gates for each run of operations on one pair of qubits.

With its Clifford gates pushed to the end, a block is some rotations and one Clifford gate. Up to
one-qubit gates there are 20 Clifford frames, and a rotation is free in one where it acts on one
qubit. So the best circuit is a shortest path through frames. Rotations keep their own angles.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from qiskit_bch._algebra.small_gates.cliffords import (
    IDENTITY,
    MOVES,
    clifford_matrix,
    conjugates,
    local_factors,
)
from qiskit_bch._algebra.small_gates.operations import Operation
from qiskit_bch._algebra.small_gates.paulis import (
    LETTERS,
    PAIR_PAULIS,
    anticommute,
    code_of,
    signed_pauli,
)
from qiskit_bch._targets.device.links import Link

_LONGEST_SEARCH = 16  # Operations. A longer block is searched in parts.

# An operation in a block: its name, its qubits as 0 and 1, and its role.
Shape = tuple[Any, tuple[int, ...], int]
_CLIFFORD, _ROTATION, _NATIVE_ROTATION = range(3)
# The strings that act on the first qubit alone, and on the second alone.
_Frame = tuple[frozenset[int], frozenset[int]]


class Block(NamedTuple):
    """Operations on the qubits 0 and 1, which stand for ``pair``."""

    pair: tuple[int, int]
    operations: list[Operation]


def gathered(operations: Iterable[Operation]) -> list[Block | Operation]:
    """Collect the longest runs on a pair that start and end with a two-qubit operation."""
    result: list[Block | Operation] = []
    waiting: dict[int, list[Operation]] = {}
    latest: dict[int, Block] = {}
    for operation in operations:
        name, qubits, angle = operation
        if len(qubits) == 1:
            waiting.setdefault(qubits[0], []).append(operation)
            continue
        first, second = qubits
        block = latest.get(first)
        if block is not None and block is latest.get(second):
            for place, qubit in enumerate(block.pair):
                block.operations.extend((n, (place,), a) for n, _, a in waiting.pop(qubit, ()))
        else:
            block = latest[first] = latest[second] = Block((first, second), [])
            result += waiting.pop(first, ())
            result += waiting.pop(second, ())
            result.append(block)
        block.operations.append((name, (0, 1) if first == block.pair[0] else (1, 0), angle))
    return result + [operation for run in waiting.values() for operation in run]


def shortest(operations: Sequence[Operation], link: Link) -> tuple[list[Operation], int]:
    """Return the same unitary with the fewest gates on an edge, and their number.

    Its two-qubit operations are ``ENTANGLERS``, and rotations that are native to the edge.
    """
    if not link.is_limited:
        return _fewest_operations(operations, link)
    # A rotation in many pieces may cost more than the entanglers that could replace it.
    ways = (_fewest_operations(operations, each)[0] for each in (link, Link(link.entangler, None)))
    return min(((way, _gates_in(way, link)) for way in ways), key=lambda priced: priced[1])


def _gates_in(operations: Sequence[Operation], link: Link) -> int:
    return sum(link.cost(angle) or 0 for _, qubits, angle in operations if len(qubits) == 2)


def _fewest_operations(operations: Sequence[Operation], link: Link) -> tuple[list[Operation], int]:
    result: list[Operation] = []
    total = 0
    for start in range(0, len(operations), _LONGEST_SEARCH):
        part = operations[start : start + _LONGEST_SEARCH]
        shapes = tuple((n, q, _role(angle, link)) for n, q, angle in part)
        template, count = _template(shapes)
        total += count
        result += [(n, q, sign * part[at][2] if sign else None) for n, q, at, sign in template]
    return result, total


def _role(angle: Any, link: Link) -> int:
    if angle is None:
        return _CLIFFORD
    return _NATIVE_ROTATION if link.cost(angle) else _ROTATION


@lru_cache(maxsize=1 << 15)
def _template(shapes: tuple[Shape, ...]) -> tuple[list[tuple[Any, tuple[int, ...], int, int]], int]:
    """Return operations as (name, qubits, the place of their angle in ``shapes``, its sign)."""
    clifford = np.eye(4, dtype=complex)
    axes: dict[int, tuple[int, int]] = {}
    for place, (name, qubits, role) in enumerate(shapes):
        if role == _CLIFFORD:
            clifford = clifford_matrix(name, qubits) @ clifford
        else:
            pauli = PAIR_PAULIS[code_of(name, qubits)]
            axes[place] = signed_pauli(clifford.conj().T @ pauli @ clifford)
    goal = {signed_pauli(clifford.conj().T @ PAIR_PAULIS[p] @ clifford)[0] for p in (1, 2, 3)}
    native = {place for place in axes if shapes[place][2] == _NATIVE_ROTATION}
    path = _shortest_path({place: code for place, (code, _) in axes.items()}, native, goal)

    template: list[tuple[Any, tuple[int, ...], int, int]] = []
    images = [(code, 1) for code in range(16)]
    for step in path:
        if isinstance(step, int):
            code, sign = images[axes[step][0]]
            letters = {0: LETTERS[code % 4], 1: LETTERS[code // 4]}
            qubits = tuple(qubit for qubit in (0, 1) if letters[qubit] != "I")
            template.append(
                ("".join(map(letters.__getitem__, qubits)), qubits, step, sign * axes[step][1])
            )
        else:
            move = f"c{LETTERS[images[step[0]][0]]}{LETTERS[images[step[1]][0] // 4]}"
            table = conjugates(move)
            images = [(table[code][0], table[code][1] * sign) for code, sign in images]
            clifford = clifford @ MOVES[move]
            template.append((move, (0, 1), 0, 0))
    factors = local_factors(clifford)
    assert factors is not None
    template += [(name, (qubit,), 0, 0) for qubit, name in enumerate(factors) if name != IDENTITY]
    return template, sum(len(qubits) == 2 for _, qubits, _, _ in template)


def _shortest_path(
    axes: dict[int, int], native: set[int], goal: set[int]
) -> list[int | tuple[int, int]]:
    """Return the rotations, by their places, and between them the axes of entangling gates."""
    blockers = {
        place: {other for other in axes if other < place and anticommute(axes[other], code)}
        for place, code in axes.items()
    }

    def ready(done: frozenset[int], is_wanted: Callable[[int], bool]) -> Iterator[int]:
        return (p for p in axes if p not in done and is_wanted(p) and blockers[p] <= done)

    def with_free_rotations(frame: _Frame, done: frozenset[int], path: list[Any]) -> Any:
        local = frame[0] | frame[1]
        while free := list(ready(done, lambda place: axes[place] in local)):
            done, path = done.union(free), path + free
        return frame, done, path

    start = frozenset((1, 2, 3)), frozenset((4, 8, 12))
    queue, seen = deque([with_free_rotations(start, frozenset(), [])]), set()
    while True:
        frame, done, path = queue.popleft()
        if len(done) == len(axes) and frame[0] == goal:
            return list(path)
        steps: list[tuple[_Frame, frozenset[int], int | tuple[int, int]]]
        steps = [(frame, done | {place}, place) for place in ready(done, native.__contains__)]
        steps += [(moved, done, axes_of_move) for axes_of_move, moved in _neighbours(frame)]
        for moved, then_done, step in steps:
            state = with_free_rotations(moved, then_done, [*path, step])
            if state[:2] not in seen:
                seen.add(state[:2])
                queue.append(state)


@lru_cache(maxsize=20)
def _neighbours(frame: _Frame) -> list[tuple[tuple[int, int], _Frame]]:
    """An entangler keeps P and Q. It multiplies P's partners by Q, and Q's by P."""
    first, second = frame
    return [
        ((p, q), (frozenset(s if s == p else s ^ q for s in first),
                  frozenset(s if s == q else s ^ p for s in second)))
        for p, q in product(sorted(first, reverse=True), sorted(second, reverse=True))
    ]  # fmt: skip
