"""What one call of a public function owns: its budget of work, and the results that it reuses."""

import copy
import hashlib
import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._arguments import EVIDENCE, check_choice, check_executor
from qiskit_bch._numerics.work import SECOND, Budget, Reserve
from qiskit_bch._progress import progress

Result = TypeVar("Result")

_SHARED_RESULTS = 48


@dataclass(frozen=True)
class Effort:
    """How hard a call tries.

    Attributes:
        work: The budget of the whole call.
        is_tight: Whether it simulates, and expands past a formula's order.
        scale: Multiplies the allowance of each task. The ``limits`` modules state those.
        memory: Multiplies the sizes of the largest arrays.
    """

    work: float
    is_tight: bool
    scale: float = 1.0
    memory: int = 1


EFFORTS = {
    "fast": Effort(15 * SECOND, is_tight=False),
    "tight": Effort(100 * SECOND, is_tight=True),
    "thorough": Effort(2000 * SECOND, is_tight=True, scale=20, memory=4),
}


class Workspace:
    """The one budget of a call, which every task draws on.

    A task gets its own fixed allowance for as long as the budget lasts, so that its result does not
    depend on what ran before it. After that it gets what is left, and the bound is only looser.
    """

    def __init__(self, effort: str = "tight", executor: Executor | None = None) -> None:
        self.executor = executor
        self.effort_name, self.effort = effort, EFFORTS[effort]
        self._budget = Budget(self.effort.work)
        self._shared: OrderedDict[Hashable, Any] = OrderedDict()

    @property
    def spent(self) -> float:
        return self._budget.spent

    @property
    def left(self) -> float:
        return self._budget.left

    def allowance(self, work: float) -> float:
        """Return what a task may spend, if its limit at the effort "tight" is ``work``."""
        return min(work * self.effort.scale, self.left)

    def budget(self, work: float = math.inf) -> Budget:
        """Return the budget of such a task. What it spends is charged to the call."""
        return Budget(self.allowance(work), self._budget)

    def charge(self, work: float) -> None:
        """Count work that was done without a budget of its own."""
        self._budget.charge(work)

    @contextmanager
    def holding_back(self, work: float) -> Iterator[None]:
        """Keep so much work from the tasks inside, for those that come later."""
        limit = self._budget.limit
        self._budget.limit -= work
        try:
            yield
        finally:
            self._budget.limit = limit

    def spread(
        self, function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], title: str
    ) -> list[Result]:
        """Return ``function(*job)`` for each job, from the executor if there is one.

        Callers choose their jobs, and charge for them, in the same way whether there is or not.
        """
        if self.executor is None:
            return [function(*job) for job in progress(jobs, title)]
        futures = [self.executor.submit(function, *job) for job in jobs]
        try:
            return [future.result() for future in progress(futures, title)]
        finally:
            for future in futures:
                future.cancel()

    def branch(self) -> "Workspace":
        """Return what a job would get on an executor, but with the results that are known here.

        Its budget is full, so that the job's answer is the same anywhere. As with :meth:`spread`,
        the caller must see that the job is affordable, and charge for it.
        """
        other = Workspace(self.effort_name)
        other._shared = self._shared
        return other

    def part(self, share: float) -> "Workspace":
        """Return a workspace for a job of less weight, with a share of the effort's budget.

        It gets no more than is left, and what it spends is charged here too.
        """
        other = self.branch()
        other.executor = self.executor
        other.effort = replace(self.effort, work=share * self.effort.work)
        other._budget = self._budget.part(other.effort.work)
        return other

    def reserve(self, share: float) -> "Workspace":
        """Return a workspace for a task that the answer cannot do without.

        It has all that is left now, and at least a share of the effort's budget. Its work is
        charged here too, but what others spend meanwhile does not starve it.
        """
        other = copy.copy(self)
        other._budget = Reserve(max(self.left, share * self.effort.work), self._budget)
        return other

    def renew(self) -> None:
        """Start on another question, such as the next point of a plot, with a full budget."""
        self._budget.spent = 0

    def shared(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Return ``function(*arguments)``, computed once in this call.

        No result can go stale. The key is made here from all the arguments, the function can read
        nothing else, and nothing outlives the call.
        """
        if getattr(function, "__closure__", None) or hasattr(function, "__self__"):
            raise TypeError(f"{function} could read more than its arguments")
        key = function, content_key(arguments)
        if key not in self._shared:
            self._shared[key] = function(*arguments)
            if len(self._shared) > _SHARED_RESULTS:
                self._shared.popitem(last=False)
        self._shared.move_to_end(key)
        return self._shared[key]


def checked_workspace(effort: Any, evidence: Any = "proof", executor: Any = None) -> Workspace:
    """Check the keywords that say how a public function works, and return its workspace."""
    check_choice("effort", effort, tuple(EFFORTS))
    check_choice("evidence", evidence, EVIDENCE)
    check_executor(executor)
    return Workspace(effort, executor)


def content_key(value: Any) -> Hashable:
    """Return a key that is equal only for equal data. Any other object stands for itself."""
    if isinstance(value, Workspace):  # It is only passed on to be charged.
        return value.effort
    if isinstance(value, np.ndarray):
        digest = hashlib.blake2b(np.ascontiguousarray(value).view(np.uint8).data).digest()
        return value.shape, value.dtype.str, digest
    if isinstance(value, sparse.csr_array):
        return value.shape, content_key((value.indptr, value.indices, value.data))
    if isinstance(value, PauliSum):
        return value.num_qubits, value.rounding, content_key(value.terms)
    if isinstance(value, tuple | list):
        return type(value), *map(content_key, value)
    if isinstance(value, dict):
        return dict, content_key(list(value.items()))
    if is_dataclass(value) and not isinstance(value, type):
        return type(value), *(content_key(getattr(value, each.name)) for each in fields(value))
    return value
