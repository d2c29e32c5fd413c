"""Policy: whether a step is expanded on a lattice's patterns, and on which."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from qiskit_bch._algebra.pauli.lattice.tilings import Line, Tiling, Torus, best_line
from qiskit_bch._algebra.pauli.lattice.translations import Translations, find_translations
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._formulas.formula import Formula, Layer, Step

# Patterns pay for sparse couplings in a few large layers, past the sizes that are quick anyway.
_LEAST_QUBITS = 11
_LEAST_DEPTH = 3
_MOST_LETTERS_PER_QUBIT = 40
_MOST_LAYERS_PER_SWEEP = 12
# Of the terms of one layer, over those of H. Wide corrections lead to too many patterns.
_MOST_TERMS_PER_LAYER = 4
# With less than this to share, working out the patterns costs what it saves.
_LEAST_SHARING = 2
# A torus has one coefficient to a pattern, so it can afford a cell this many times larger.
_TORUS_CELL_WORTH = 4


def choose_tiling(
    formula: Formula, step: Step, norm: str, depth: int, conjugator: PauliSum | None
) -> Tiling | None:
    if depth < _LEAST_DEPTH or not is_lattice(formula, step):
        return None
    line = _line(formula, step)
    # A torus does not know which of its copies coincide, which a 2-norm would need.
    translations = translations_of(formula, step) if norm != "frobenius" else None
    if translations is None or (conjugator is not None and not translations.keep(conjugator)):
        return line
    cell = formula.num_qubits / translations.count
    return line if line and cell > _TORUS_CELL_WORTH * line.cell else Torus(translations)


@lru_cache(maxsize=8)
def is_lattice(formula: Formula, step: Step) -> bool:
    generator, sizes = formula.generator, [x.strings.size for x in _layers(formula, step)]
    return (
        formula.num_qubits >= _LEAST_QUBITS
        and generator.terms.weights().sum() <= _MOST_LETTERS_PER_QUBIT * formula.num_qubits
        and 0 < max(sizes, default=0) <= _MOST_TERMS_PER_LAYER * generator.size
        and len(sizes) * generator.size <= _MOST_LAYERS_PER_SWEEP * sum(sizes)
    )


@lru_cache(maxsize=8)
def translations_of(formula: Formula, step: Step) -> Translations | None:
    """Return translations that keep H and every factor of the framed step, exactly."""
    if not is_lattice(formula, step):
        return None
    factors = [factor for layer in _layers(formula, step) for _, factor in layer.factors()]
    return find_translations([formula.generator, *factors])


@lru_cache(maxsize=8)
def _line(formula: Formula, step: Step) -> Line | None:
    uses = Counter(layer.strings for layer in _layers(formula, step) if layer.strings.size)
    line = best_line(list(uses), list(uses.values()))
    sweeps = sum(x.size * times for x, times in uses.items()) / formula.generator.size
    return line if sweeps * line.num_qubits / line.cell >= _LEAST_SHARING else None


def _layers(formula: Formula, step: Step) -> Sequence[Layer]:
    return *formula.frame, *step.layers
