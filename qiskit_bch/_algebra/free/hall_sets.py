"""The classical Hall and Lyndon bases, built on demand, and the brackets of their members."""

from __future__ import annotations

from typing import Any


class Tree:
    """A generator, or the bracket of two trees. Trees are shared, and compare by identity."""

    __slots__ = ("children", "products", "rank", "word")

    def __init__(
        self, word: tuple[int, ...], children: tuple[Tree, Tree] | None = None, rank: Any = None
    ) -> None:
        self.word = word  # The indices of the generators, from left to right.
        self.children = children
        self.rank = rank  # Orders the trees of one Hall set.
        self.products: dict[Tree, Combination] = {}  # [self, v], for trees v of lower rank.


Combination = dict[Tree, int]


class HallSet:
    """The classical Hall basis, ranked by degree, then by right factor, then by left factor.

    In any Hall set, [u, v] is a member when u outranks v, and u is a generator or its right
    factor does not outrank v.
    """

    def __init__(self, num_generators: int) -> None:
        self.generators = [self._new_tree((letter,), None) for letter in range(num_generators)]

    def _new_tree(self, word: tuple[int, ...], children: tuple[Tree, Tree] | None) -> Tree:
        factors = word if children is None else (children[1].rank, children[0].rank)
        return Tree(word, children, (len(word), *factors))

    def position(self, tree: Tree) -> Any:
        """Return the key that sorts members as published tables list them."""
        return tree.rank

    def bracket(self, x: Combination, y: Combination) -> Combination:
        """Return [x, y] in the basis, without zero coefficients."""
        total: Combination = {}
        self._add_bracket(total, x, y)
        return without_zeros(total)

    def _add_bracket(self, total: Combination, x: Combination, y: Combination) -> None:
        so_far = total.get
        for u, a in x.items():
            for v, b in y.items():
                if u is v:
                    continue
                if u.rank > v.rank:
                    product, weight = u.products.get(v) or self._multiply(u, v), a * b
                else:
                    product, weight = v.products.get(u) or self._multiply(v, u), -a * b
                for tree, count in product.items():
                    total[tree] = so_far(tree, 0) + weight * count

    def _multiply(self, u: Tree, v: Tree) -> Combination:
        product: Combination = {}
        if u.children is None or u.children[1].rank <= v.rank:
            product[self._new_tree(u.word + v.word, (u, v))] = 1
        else:
            # Jacobi's identity: [[l, r], v] = [[l, v], r] + [l, [r, v]].
            left, right = ({child: 1} for child in u.children)
            self._add_bracket(product, self.bracket(left, {v: 1}), right)
            self._add_bracket(product, left, self.bracket(right, {v: 1}))
        # If two threads race, both must end up with the same new tree.
        return u.products.setdefault(v, without_zeros(product))


class LyndonSet(HallSet):
    """The Lyndon basis: the Hall set in which alphabetically earlier words rank higher."""

    def _new_tree(self, word: tuple[int, ...], children: tuple[Tree, Tree] | None) -> Tree:
        # The closing 1 ranks a word above its extensions.
        return Tree(word, children, (*(-letter for letter in word), 1))

    def position(self, tree: Tree) -> Any:
        return len(tree.word), tree.word


def without_zeros(combination: Combination) -> Combination:
    """Return a copy with only the nonzero coefficients."""
    return {tree: count for tree, count in combination.items() if count}


def weighted_sum(a: int, x: Combination, b: int, y: Combination) -> Combination:
    """Return a x + b y, without zero coefficients. ``a`` must not be zero."""
    total = dict(x) if a == 1 else {tree: a * count for tree, count in x.items()}
    for tree, count in y.items():
        if value := total.get(tree, 0) + b * count:
            total[tree] = value
        else:
            total.pop(tree, None)
    return total
