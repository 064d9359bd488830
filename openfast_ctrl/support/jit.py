"""The `kernel` decorator: Numba compilation, cached by the source of all that a kernel calls."""

import hashlib
import inspect
import marshal
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.core.dispatcher import Dispatcher

from openfast_ctrl.support.paths import cache_folder


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function with Numba. Use it bare, or with `numba.njit` options.

    Division by zero gives inf or NaN, as in C. Numba's own cache misses a change to a callee in
    another file; this one does not, and it lives in the user's cache folder.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**{"error_model": "numpy", "nogil": True, **options})(function)
        if isinstance(dispatcher, Dispatcher):  # not so under NUMBA_DISABLE_JIT
            dispatcher._cache = _DeferredCache(dispatcher)  # type: ignore[attr-defined]
        return dispatcher

    return decorate if function is None else decorate(function)


def fingerprint(dispatcher: Any) -> str:
    """A hash of a kernel's code and options, of the kernels it calls, and of the constants they read."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for part in _ingredients(dispatcher, set()):
        digest.update(part)
    return digest.hexdigest()[:24]


@cache
def announce_compilation() -> None:
    """Say, once in a process, why nothing seems to happen."""
    print("Compiling kernels; this happens once and can take a minute.", file=sys.stderr, flush=True)


def _ingredients(value: Any, seen: set[int]) -> Iterator[bytes]:
    if isinstance(value, Dispatcher):
        options = value.targetoptions.items()
        yield repr(sorted((k, sorted(v) if isinstance(v, set) else v) for k, v in options)).encode()
        value = value.py_func
    if inspect.isfunction(value):
        if id(value) in seen:
            return
        seen.add(id(value))
        yield f"{value.__module__} {value.__qualname__} {value.__defaults__}".encode()
        names = list(_code_ingredients(value.__code__))
        yield from (name if isinstance(name, bytes) else name.encode() for name in names)
        for cell in value.__closure__ or ():
            yield from _ingredients(cell.cell_contents, seen)
        for used in _globals_used(value.__globals__, [n for n in names if isinstance(n, str)], set()):
            yield from _ingredients(used, seen)
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, type) and issubclass(value, tuple):
        yield repr(getattr(value, "_fields", ())).encode()
    elif isinstance(value, int | float | str | tuple | np.generic | np.dtype):
        yield repr(value).encode()


def _code_ingredients(code: CodeType) -> Iterator[bytes | str]:
    """Bytecode and literals as bytes, names as strings. Comments and line numbers play no part."""
    yield code.co_code
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_ingredients(constant)
        else:
            yield marshal.dumps(constant, 0)


def _globals_used(scope: dict[str, Any], names: list[str], visited: set[int]) -> Iterator[Any]:
    for name in names:
        value = scope.get(name)
        if not isinstance(value, ModuleType):
            yield value
        elif id(value) not in visited and value.__name__.partition(".")[0] not in ("numpy", "numba", "math"):
            visited.add(id(value))
            yield from _globals_used(vars(value), names, visited)


class _Locator:
    """Tells Numba where the compiled forms of one version of one kernel are kept."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def from_function(self, function: Any, file: str) -> "_Locator":
        return self

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"


class _DeferredCache(NullCache):
    """Waits for the first call to take the fingerprint, since callees may be defined further down."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher = dispatcher

    def _open(self, signature: Any) -> FunctionCache:
        # One folder for each signature: processes that share a folder race for Numba's file numbers.
        types = hashlib.sha256(repr(signature).encode()).hexdigest()[:12]
        locator = _Locator(cache_folder("kernels") / f"{fingerprint(self.dispatcher)}-{types}")
        storage = type("Storage", (CompileResultCacheImpl,), {"_locator_classes": [locator]})
        return type("Cache", (FunctionCache,), {"_impl_class": storage})(self.dispatcher.py_func)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        compiled = self._open(sig).load_overload(sig, target_context)
        if compiled is None:
            announce_compilation()
        return compiled

    def save_overload(self, sig: Any, cres: Any) -> None:
        self._open(sig).save_overload(sig, cres)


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
