"""The last few exact evolutions, since the planner compares many formulas with each."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from qiskit_bch._algebra.pauli.sums import PauliSum

Result = TypeVar("Result")

_KEPT = 6
_lock = threading.Lock()
_results: OrderedDict[Hashable, Any] = OrderedDict()


def remembered(generator: PauliSum, key: Hashable, compute: Callable[[], Result]) -> Result:
    """``generator`` and ``key`` must determine the result, which nobody may then change."""
    key = key, generator.num_qubits, *(array.tobytes() for array in generator.terms)
    with _lock:
        if key in _results:
            _results.move_to_end(key)
            return _results[key]
    result = compute()
    with _lock:
        _results[key] = result
        while len(_results) > _KEPT:
            _results.popitem(last=False)
    return result
