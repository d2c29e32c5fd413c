"""A basis of right-nested commutators [X₁, [X₂, [..., Xₙ]]], found by exact elimination."""

from collections import Counter, defaultdict
from fractions import Fraction
from math import factorial, gcd, prod

from qiskit_bch._algebra.free.hall_sets import Combination, HallSet, Tree, weighted_sum

# Elimination is cubic in the number of independent brackets of the same letters.
MAX_BLOCK_SIZE = 250

Letters = tuple[int, ...]


class _Block:
    """Independent commutators of one multiset of letters, with their echelon form.

    A row is a pair of equal elements: one in the Hall set, one in right-nested commutators.
    """

    def __init__(self) -> None:
        self.members: dict[Tree, Combination] = {}
        self._rows: list[tuple[Tree, Combination, Combination]] = []

    def add_if_independent(self, commutator: Tree, expansion: Combination) -> None:
        rest, nested = self.eliminate(expansion, {commutator: 1})
        if rest:
            self.members[commutator] = expansion
            # A small pivot keeps the integers small.
            self._rows.append((min(rest, key=lambda tree: abs(rest[tree])), rest, nested))

    def eliminate(self, rest: Combination, nested: Combination) -> tuple[Combination, Combination]:
        for pivot, row, row_nested in self._rows:
            if pivot in rest:
                common = gcd(row[pivot], rest[pivot])
                a, b = row[pivot] // common, -rest[pivot] // common
                rest, nested = weighted_sum(a, rest, b, row), weighted_sum(a, nested, b, row_nested)
                if (common := gcd(*rest.values(), *nested.values())) > 1:
                    rest = {tree: count // common for tree, count in rest.items()}
                    nested = {tree: count // common for tree, count in nested.items()}
        return rest, nested


class RightNestedBasis:
    """The right-nested commutators that are independent of all alphabetically earlier ones."""

    def __init__(self, hall_set: HallSet) -> None:
        self._hall_set = hall_set
        self._blocks: dict[Letters, _Block] = {}

    def coordinates(self, x: Combination) -> dict[Tree, Fraction]:
        """Return ``x`` in this basis, by degree and then alphabetically."""
        parts: dict[Letters, Combination] = defaultdict(dict)
        for tree, count in x.items():
            parts[tuple(sorted(tree.word))][tree] = count
        for letters in parts:
            _check_block_size(letters)
        found: dict[Tree, Fraction] = {}
        for letters, part in parts.items():
            # Elimination leaves 0 = c · part + Σ commutators, where a marker stands for the part.
            marker = Tree(letters)
            _, relation = self._block(letters).eliminate(part, {marker: 1})
            divisor = -relation.pop(marker)
            found |= {tree: Fraction(count, divisor) for tree, count in relation.items()}
        return {tree: found[tree] for tree in sorted(found, key=lambda t: (len(t.word), t.word))}

    def _block(self, letters: Letters) -> _Block:
        if letters in self._blocks:
            return self._blocks[letters]
        block = _Block()
        for letter in sorted(set(letters)):
            generator = self._hall_set.generators[letter]
            others = list(letters)
            others.remove(letter)
            if not others:
                block.add_if_independent(generator, {generator: 1})
                continue
            for inner, expansion in self._block(tuple(others)).members.items():
                block.add_if_independent(
                    Tree((letter, *inner.word), (generator, inner)),
                    self._hall_set.bracket({generator: 1}, expansion),
                )
        return self._blocks.setdefault(letters, block)


def _check_block_size(letters: Letters) -> None:
    size = factorial(len(letters) - 1) // prod(map(factorial, Counter(letters).values()))
    if size > MAX_BLOCK_SIZE:
        raise ValueError(
            f"basis='right_nested' would have to choose about {size} commutators of degree "
            f"{len(letters)} with the same letters, and the limit is {MAX_BLOCK_SIZE}. "
            "Use the 'hall' or 'lyndon' basis."
        )
