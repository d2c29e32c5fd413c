"""Warning when the transpiler is about to approximate a certified circuit."""

import inspect
import warnings
from collections.abc import Iterator
from typing import Any

from qiskit.passmanager import BaseController

_APPROXIMATING_PASSES = {
    "CommutativeCancellation",
    "ConsolidateBlocks",
    "RemoveIdentityEquivalent",
    "TwoQubitPeepholeOptimization",
}


def warn_if_approximating(stated_level: int = 0) -> None:
    """Warn if the running pass manager deletes small rotations.

    The level that Qiskit states to a plugin is missing in some versions, and is 2 at every level
    in the translation stage. So it counts only when no pass manager is on the call stack.
    """
    controller, frame = None, inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "execute":
            caller = frame.f_locals.get("self")
            controller = caller if isinstance(caller, BaseController) else controller
        frame = frame.f_back
    if controller is None:
        approximates = stated_level >= 2
    else:
        approximates = not _APPROXIMATING_PASSES.isdisjoint(_names(controller))
    if approximates:
        warnings.warn(
            "optimization_level 2 and 3 (the default is 2) delete rotations under about 1e-4, "
            "which can break the certificate of this evolution. Use "
            "qiskit_bch.exact_pass_manager, or optimization_level=1.",
            stacklevel=3,
        )


def _names(task: Any) -> Iterator[str]:
    yield type(task).__name__
    for inner in getattr(task, "tasks", ()):
        yield from _names(inner)
