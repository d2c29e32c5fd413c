"""Compiling kernels with Numba."""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic

_IS_DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
# Interpreting this many inner loops takes about as long as compiling a small kernel.
_INTERPRETED_LOOPS, _LOOPS_PER_CALL = 60_000, 2


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile ``function`` on first use, and keep the machine code on disk where possible."""
    if _IS_DISABLED:
        return np.errstate(all="ignore")(function)  # Hashes overflow on purpose.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(**options)(function)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be taken in any order, which lets them be vectorised."""
    return kernel(function, fastmath={"reassoc"})


class PatientKernel:
    """A kernel that Python interprets until it has done enough work to be worth compiling.

    Both ways give the same bits. Call it from Python only, with positional arguments.
    """

    def __init__(self, function: Callable[..., Any], loops: Callable[..., int]) -> None:
        self.compiled, self._loops, self._allowance = kernel(function), loops, _INTERPRETED_LOOPS

    def __call__(self, *arguments: Any) -> Any:
        if self._allowance > 0:
            self._allowance -= _LOOPS_PER_CALL + self._loops(*arguments)
            if self._allowance > 0:
                return self.interpreted(*arguments)
        return self.compiled(*arguments)

    def interpreted(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # Hashes overflow on purpose.
            return _in_python(self.compiled)(*arguments)


def patient_kernel(loops: Callable[..., int]) -> Callable[[Callable[..., Any]], PatientKernel]:
    """``loops`` takes the kernel's arguments, and says about how often its inner loop will run."""
    return partial(PatientKernel, loops=loops)


@cache
def _in_python(dispatcher: Any) -> Callable[..., Any]:
    """Return a kernel's own function, calling the functions of the kernels that it calls."""
    if _IS_DISABLED:
        return dispatcher
    function = dispatcher.py_func
    names = dict(function.__globals__)
    for name in names.keys() & function.__code__.co_names:
        if hasattr(names[name], "in_python"):
            names[name] = names[name].in_python
        elif hasattr(names[name], "py_func"):
            names[name] = _in_python(names[name])
    return FunctionType(function.__code__, names)


def _intrinsic(in_python: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Declare an intrinsic, with the function that stands for it in an interpreted kernel."""

    def declared(definition: Callable[..., Any]) -> Any:
        if _IS_DISABLED:
            return in_python
        compiled: Any = intrinsic(definition)
        compiled.in_python = in_python
        return compiled

    return declared


@_intrinsic(in_python=lambda word: int(word).bit_count())
def popcount(_context: Any, word: Any) -> Any:
    """The number of set bits of a uint64."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


@_intrinsic(in_python=lambda _array, _index: None)
def prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Start loading ``array[index]`` into the cache."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = target.make_array(signature.args[0])(target, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        int32 = ir.IntType(32)
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32]),
            "llvm.prefetch.p0",
        )
        builder.call(function, [address, int32(0), int32(3), int32(1)])
        return target.get_dummy_value()

    return numba.void(array, numba.int64), generate


class _FirstCompileNotice(event.Listener):
    """Explains the pause on the first call after installing."""

    _done = False

    def on_start(self, compilation: Any) -> None:
        dispatcher = compilation.data["dispatcher"]
        if self._done or not dispatcher.py_func.__module__.startswith("qiskit_bch."):
            return
        self._done = True
        folder = dispatcher.stats.cache_path
        if folder is None:
            print(
                "qiskit-bch: compiling kernels (set NUMBA_CACHE_DIR to keep them)", file=sys.stderr
            )
        elif not any(Path(folder).glob("*.nbi")):
            print("qiskit-bch: compiling kernels, which later runs will reuse", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _FirstCompileNotice())
