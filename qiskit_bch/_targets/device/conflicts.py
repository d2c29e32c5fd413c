"""Which strings fail to commute."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from qiskit_bch._formulas.rotations import Label

_MOST_OVERLAPS = 100_000_000


def is_tractable(strings: Iterable[Label]) -> bool:
    """Whether few enough strings share qubits for their conflicts to be listed."""
    crowds = Counter(qubit for _, qubits in strings for qubit in qubits)
    return sum(crowd**2 for crowd in crowds.values()) <= _MOST_OVERLAPS


def conflicts_of(kinds: Sequence[Collection[Label]]) -> list[list[int]]:
    """For each set of strings, return the sets that have a string anticommuting with one of it."""
    owners = [owner for owner, kind in enumerate(kinds) for _ in kind]
    strings = [label for kind in kinds for label in kind]
    others: defaultdict[tuple[int, str], set[int]] = defaultdict(set)
    for row, (letters, qubits) in enumerate(strings):
        for own, qubit in zip(letters, qubits, strict=True):
            for letter in "XYZ".replace(own, ""):
                others[qubit, letter].add(row)
    conflicts: list[set[int]] = [set() for _ in kinds]
    for owner, (letters, qubits) in zip(owners, strings, strict=True):
        odd: set[int] = set()
        for place in zip(qubits, letters, strict=True):
            odd ^= others[place]
        conflicts[owner].update(map(owners.__getitem__, odd))
    return [list(each) for each in conflicts]


def levels_of(kinds: Sequence[Collection[Label]]) -> list[int]:
    """Give each set of a sequence the first level that it can reach by commuting past others."""
    levels: list[int] = []
    for place, conflicts in enumerate(conflicts_of(kinds)):
        levels.append(max((levels[other] + 1 for other in conflicts if other < place), default=0))
    return levels
