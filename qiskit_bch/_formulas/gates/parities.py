"""Rotations about Z strings, which commute, and so can collect their parities in any order."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

from qiskit_bch._formulas.gates.gate import Gate, turn
from qiskit_bch._formulas.rotations import Label, Rotation, disjoint_first, short_tour


def is_diagonal(rotation: Rotation) -> bool:
    return not rotation[0].strip("Z")


def shared_parities(rotations: Sequence[Rotation]) -> Iterator[Gate]:
    """Collect each parity on its busiest qubit, changing only what differs from the last one."""
    for target, tour in _tours(tuple((letters, tuple(on)) for letters, on, _ in rotations)):
        held = {target}
        for row in tour:
            _, qubits, angle = rotations[row]
            yield from _added(held ^ set(qubits), target)
            yield turn("Z", target, angle)
            held = set(qubits)
        yield from _added(held - {target}, target)


def _added(qubits: set[int], target: int) -> list[Gate]:
    return [Gate("cx", (qubit, target)) for qubit in sorted(qubits)]


@lru_cache(maxsize=64)
def _tours(labels: tuple[Label, ...]) -> list[tuple[int, list[int]]]:
    """Return each target, with the rows of its strings in turn, the shortest first."""
    uses = Counter(qubit for _, qubits in labels if len(qubits) > 1 for qubit in qubits)
    targets = [max(qubits, key=uses.__getitem__) for _, qubits in labels]
    bundles: defaultdict[int, list[tuple[int, Label]]] = defaultdict(list)
    for row, label in sorted(enumerate(labels), key=lambda each: len(each[1][1])):
        bundles[targets[row]].append((row, label))
    tours = []
    for bundle in disjoint_first(list(bundles.values())):
        rows = [row for row, _ in short_tour(bundle)]
        tours.append((targets[rows[0]], rows))
    return tours
