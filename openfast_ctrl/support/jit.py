"""The `kernel` decorator: Numba compilation, cached by the source of all that a kernel calls."""

import hashlib
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.typing.templates import builtin_registry

from openfast_ctrl.support.content import Hasher, is_installed, is_users
from openfast_ctrl.support.paths import cache_folder, replacing

_IMPLEMENTED = ("numpy", "numba", "llvmlite")
_SEAL_BYTES = 32
# The module, name and signature of each kernel of ours that this process has loaded.
loaded_kernels: list[tuple[str, str, Any]] = []


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function with Numba, as a native law or a helper of one. Use it bare, or with options.

    Division by zero gives inf or NaN, as in C. The machine code is kept in the user's cache folder, and is
    made again when the function, one that it calls or a constant that they read has changed.

    Args:
        function: What to compile. It may use numbers, arrays, records and other kernels.
        **options: Those of `numba.njit`.

    Returns:
        The compiled function, which Python can call too.

    Example:
        >>> @oc.kernel
        ... def optimal_torque(gain, speed):
        ...     return gain * speed**2
        >>> optimal_torque(2.0, 100.0)
        20000.0
    """

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**{"error_model": "numpy", "nogil": True, **options})(function)
        if isinstance(dispatcher, Dispatcher):  # not so under NUMBA_DISABLE_JIT
            dispatcher._cache = _SealedCache(dispatcher)  # type: ignore[attr-defined]
        return dispatcher

    return decorate if function is None else decorate(function)


def fingerprint(dispatcher: Any) -> str:
    """A hash of a kernel's code and options, of the kernels it calls, and of the constants they read."""
    return (_our_fingerprint if _is_ours(dispatcher) else _fingerprint)(dispatcher)


def _fingerprint(dispatcher: Any) -> str:
    return (
        _KernelHasher(_is_fixed).add(numba.__version__, np.__version__, sys.version, dispatcher).hexdigest()
    )


_our_fingerprint = cache(_fingerprint)  # a user's globals may change between two runs; ours do not


def _is_ours(dispatcher: Any) -> bool:
    return dispatcher.__module__.startswith("openfast_ctrl.") and is_installed(dispatcher)


def announcer() -> None:
    """A worker replaces this, since nobody reads what it prints."""
    print("Compiling kernels; this happens once and can take a minute.", file=sys.stderr, flush=True)


@cache
def announce_compilation() -> None:
    """Say, once in a process, why nothing seems to happen."""
    announcer()


def load_kernels(kernels: Iterable[tuple[str, str, Any]]) -> None:
    """Load what another process listed in its `loaded_kernels`."""
    for module, name, signature in kernels:
        attrgetter(name)(import_module(module)).compile(signature)


def has_thread_pool() -> bool:
    """Whether a kernel with `parallel=True` has run."""
    return bool(getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False))


def read_sealed(file: Path) -> bytes | None:
    """What `write_sealed` stored; None if it is missing or damaged. Damaged machine code would crash us."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
    return content if seal == hashlib.sha256(content).digest() else None


def write_sealed(file: Path, content: bytes) -> None:
    with suppress(OSError), replacing(file) as scratch:  # a full or cleaned cache costs only time
        scratch.write_bytes(hashlib.sha256(content).digest() + content)


def _is_fixed(value: Any) -> bool:
    """Numba's own version stands for the functions that it implements itself."""
    home = (getattr(value, "__module__", None) or "").partition(".")[0]
    return value is kernel or (
        (home in _IMPLEMENTED or home in sys.stdlib_module_names) and is_installed(value)
    )


class _KernelHasher(Hasher):
    """Numba freezes all that a kernel reads, wherever it comes from."""

    def looks_into(self, module: ModuleType) -> bool:
        home = module.__name__.partition(".")[0]
        return is_users(module) or not (home in _IMPLEMENTED or home in sys.stdlib_module_names)

    def members(self, module: ModuleType, names: list[str]) -> Mapping[str, Any]:
        lazy = set(vars(module).get("__all__", ()))
        found = {name: getattr(module, name) for name in names if name in lazy or name in vars(module)}
        return {
            name: value
            for name, value in found.items()
            if not (name.startswith("__") or _is_only_python(value))
        }

    def _add_function(self, function: FunctionType) -> None:
        super()._add_function(function)
        self.add(*_overloads_of(function))


def _is_only_python(value: Any) -> bool:
    """A function of ours that no kernel can call. It is met where a record's field has the same name."""
    function = getattr(value, "__wrapped__", value) if hasattr(value, "cache_info") else value
    return isinstance(function, FunctionType) and _is_ours(value) and not _overloads_of(function)


def _overloads_of(function: FunctionType) -> list[Any]:
    """What `numba.extending.overload` compiles in the place of a plain function."""
    known = [kind for value, kind in builtin_registry.globals if value is function]
    templates = [template for kind in known for template in getattr(kind, "templates", ())]
    found = [getattr(template, "_overload_func", None) for template in templates]
    return [overload for overload in found if overload and not overload.__module__.startswith("numba")]


class _SealedCache(NullCache):
    """One file for each version and signature of a kernel, with a checksum.

    It takes the fingerprint at the first call, since callees may be defined further down.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher = dispatcher

    def _file(self, signature: Any, codegen: Any) -> Path:
        function = self.dispatcher.py_func
        # The module's name is part of the machine code's symbols.
        target = hashlib.sha256(repr((signature, codegen.magic_tuple(), function.__module__)).encode())
        return cache_folder("kernels") / f"{fingerprint(self.dispatcher)}-{target.hexdigest()[:12]}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Ours need only the runtime, and `refresh` imports all of the compiler.
        if _is_ours(self.dispatcher):
            rtsys.initialize(target_context)
        else:
            target_context.refresh()
        if stored := read_sealed(self._file(sig, target_context.codegen())):
            with suppress(ImportError, AttributeError):  # it names a module or class that is gone
                compiled = CompileResult._rebuild(target_context, *pickle.loads(stored))
                if _is_ours(self.dispatcher):
                    loaded_kernels.append(
                        (self.dispatcher.__module__, self.dispatcher.py_func.__qualname__, sig)
                    )
                return compiled
        announce_compilation()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not (cres.lifted or cres.library.has_dynamic_globals):  # these hold this process's addresses
            write_sealed(self._file(sig, cres.codegen), serialize.dumps(cres._reduce()))


# For a simulation's inner loops, which never allocate: no reference counting, and sums may be
# reordered. NaN and infinity keep their meaning.
HOT: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}
INLINE = HOT | {"no_cpython_wrapper": True, "forceinline": True}


@kernel(**INLINE)
def is_finite(value: float) -> bool:
    """Numba's `math.isfinite` tests x − x, which a kernel that may reorder sums can fold to 0."""
    return abs(value) < np.inf
