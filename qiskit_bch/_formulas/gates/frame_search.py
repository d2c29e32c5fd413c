"""A beam search for CX gates that bring a list of Pauli strings to one qubit each, in turn.

The gates are never undone between strings, so each is seen in the frame of all the gates so far.
Nothing here has to be right: ``frames`` replays the moves with their signs, and checks them.
"""

import numpy as np

from qiskit_bch._algebra.pauli.terms import Indices, Words
from qiskit_bch._numerics.jit import kernel, popcount

# The moves on a control and a target: CX, CX after S on the target, and CZ. All keep |0...0⟩.
CX, S_THEN_CX, CZ = range(3)

_WINDOW = 48  # Strings that a move is judged by, with weights that fall by _DISCOUNT.
_DISCOUNT = 0.95
_POWER = 0.4  # A string's cost is this power of its length: short ones are worth keeping short.
_REWARD = 0.36  # For finishing a string.
_HOME = 0.6  # The weight of the frame's own strings, which have to be undone at the end.
_MOVES_PER_STRING = 8
_ONE = np.uint64(1)


def find_moves(flips: Words, phases: Words, num_qubits: int, width: int) -> Indices | None:
    """Return rows of (kind, control, target), or None if the search takes too many."""
    size, window, slots = len(flips), min(len(flips), _WINDOW), 3 * width
    # A state is a window of strings, and then the images of each X and of each Z.
    strings = np.zeros((2, slots, 2, _WINDOW + 2 * num_qubits), np.uint64)
    strings[0, 0, :, :window] = flips[:window], phases[:window]
    singles = _ONE << np.arange(num_qubits, dtype=np.uint64)
    strings[0, 0, 0, _WINDOW : _WINDOW + num_qubits] = singles
    strings[0, 0, 1, _WINDOW + num_qubits :] = singles
    discounts = _DISCOUNT ** np.arange(_WINDOW)
    shares = np.tri(_WINDOW + 1, strings.shape[-1], -1)
    shares[:, :_WINDOW] *= discounts / discounts.sum()
    shares[:, _WINDOW:] = (_HOME + 1 - shares.sum(axis=1, keepdims=True)) / (2 * num_qubits)
    lengths = np.arange(65.0) ** _POWER / _POWER
    # Whole numbers add up exactly, so the search is the same on every machine.
    weights, costs = ((each * 2**20).round().astype(np.int64) for each in (shares, lengths))
    source, reward = np.array([flips, phases]), int(_REWARD * 2**40)
    done, live = np.zeros((2, slots), np.int64), np.zeros(1, np.int64)
    strings[1, 0] = strings[0, 0]
    history: list[Indices] = []
    done[1, 0] = _finish_strings(strings[1, 0], source, 0)
    for step in range(_MOVES_PER_STRING * size):
        old, new = 1 - step % 2, step % 2
        if done[old, live].max() == size:
            slot, moves = live[np.argmax(done[old, live])], []
            for chosen in reversed(history):
                slot, *move = chosen[slot]
                moves.append(move)
            return np.array(moves[::-1], np.int64).reshape(-1, 3)
        chosen, values = np.empty((slots, 4), np.int64), np.empty(slots, np.int64)
        count = _choose(strings[old], done[old], live, size, weights, costs, reward, chosen, values)
        _advance(strings[old], done[old], chosen[:count], source, strings[new], done[new])
        _evaluate(strings[new, :count], done[new], size, weights, costs, reward, values)
        live = np.unique(values[:count], return_index=True)[1][:width]
        history.append(chosen)
    return None


@kernel
def _moved(x: np.uint64, z: np.uint64, kind: int, a: int, b: int) -> tuple[np.uint64, np.uint64]:
    control, target = np.uint64(a), np.uint64(b)
    if kind == CZ:
        return x, z ^ (x >> control & _ONE) << target ^ (x >> target & _ONE) << control
    z ^= x & np.uint64(kind) << target
    return x ^ (x >> control & _ONE) << target, z ^ (z >> target & _ONE) << control


@kernel
def _is_next(state: Words, row: int) -> bool:
    """Whether a string commutes with all before it."""
    odd = 0
    for k in range(row):
        odd |= popcount(state[0, row] & state[1, k] ^ state[1, row] & state[0, k])
    return odd & 1 == 0


@kernel
def _choose(
    states: Words,
    done: Indices,
    live: Indices,
    size: int,
    weights: Indices,
    costs: Indices,
    reward: int,
    chosen: Indices,
    values: Indices,
) -> int:
    """Keep the best moves that shorten a shortest string which can come next."""
    count, num_qubits = 0, (states.shape[2] - _WINDOW) // 2
    for slot in live:
        xs, zs, rows = states[slot, 0], states[slot, 1], min(size - done[slot], _WINDOW)
        least, shortest, used = 65, 0, np.uint64(0)
        for row in range(rows):
            length = popcount(xs[row] | zs[row])
            if length <= least and _is_next(states[slot], row):
                if length < least:
                    least, shortest, used = length, 0, np.uint64(0)
                shortest, used = shortest | 1 << row, used | xs[row] | zs[row]
        for a in range(num_qubits):
            for b in range(num_qubits):
                if a == b or not used >> np.uint64(a) & used >> np.uint64(b) & _ONE:
                    continue
                for kind in range(3 if a < b else 2):
                    shortens = 0
                    for row in range(rows):
                        x, z = _moved(xs[row], zs[row], kind, a, b)
                        shortens |= (popcount(x | z) < least) << row
                    if not shortens & shortest:
                        continue
                    value = -reward * done[slot] - (reward // 2 if least == 2 else 0)
                    for row in range(len(xs)):
                        x, z = _moved(xs[row], zs[row], kind, a, b)
                        value += weights[rows, row] * costs[popcount(x | z)]
                    count = _keep(chosen, values, count, value, (slot, kind, a, b))
    return count


@kernel
def _keep(
    chosen: Indices, values: Indices, count: int, value: int, move: tuple[int, int, int, int]
) -> int:
    """Add a move, in place of the worst if there is no room."""
    place = count
    if count == len(values):
        place = 0
        for k in range(count):
            place = k if values[k] > values[place] else place
        if values[place] <= value:
            return count
    values[place] = value
    for k in range(4):
        chosen[place, k] = move[k]
    return max(count, place + 1)


@kernel
def _advance(
    states: Words, done: Indices, chosen: Indices, source: Words, new: Words, new_done: Indices
) -> None:
    for k in range(len(chosen)):
        slot, kind, a, b = chosen[k, 0], chosen[k, 1], chosen[k, 2], chosen[k, 3]
        for row in range(states.shape[2]):
            x, z = _moved(states[slot, 0, row], states[slot, 1, row], kind, a, b)
            new[k, 0, row], new[k, 1, row] = x, z
        new_done[k] = _finish_strings(new[k], source, done[slot])


@kernel
def _finish_strings(state: Words, source: Words, done: int) -> int:
    """Take out the strings that are on one qubit and can come next, and refill the window."""
    size, num_qubits, row = source.shape[1], (state.shape[1] - _WINDOW) // 2, 0
    while row < min(size - done, _WINDOW):
        if popcount(state[0, row] | state[1, row]) > 1 or not _is_next(state, row):
            row += 1
            continue
        for side in range(2):
            for k in range(row, _WINDOW - 1):
                state[side, k] = state[side, k + 1]
            image = np.uint64(0)
            for k in range(2 * num_qubits if done + _WINDOW < size else 0):
                if source[k // num_qubits, done + _WINDOW] >> np.uint64(k % num_qubits) & _ONE:
                    image ^= state[side, _WINDOW + k]
            state[side, _WINDOW - 1] = image
        done += 1
    return done


@kernel
def _evaluate(
    states: Words,
    done: Indices,
    size: int,
    weights: Indices,
    costs: Indices,
    reward: int,
    values: Indices,
) -> None:
    for k in range(len(states)):
        rows, values[k] = min(size - done[k], _WINDOW), -reward * done[k]
        for row in range(states.shape[2]):
            values[k] += weights[rows, row] * costs[popcount(states[k, 0, row] | states[k, 1, row])]
