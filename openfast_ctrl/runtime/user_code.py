"""Users' own Python: its source as it was when it was chosen, and fresh modules of it for each case."""

import ast
import builtins
import hashlib
import linecache
import os
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import openfast_ctrl
from openfast_ctrl.support.content import installed_folders, is_users, names_in
from openfast_ctrl.support.dependencies import note
from openfast_ctrl.support.text import read_text

_NEVER_COPIED = ("__main__", "__mp_main__", "pydev", "_pydev", "debugpy")
_installed_names: set[str] = set()
# `sys.modules` is the whole process's, so threads take turns, and a fork waits for its turn too.
MODULES_LOCK = threading.RLock()
if sys.platform != "win32":
    os.register_at_fork(
        before=MODULES_LOCK.acquire, after_in_parent=MODULES_LOCK.release, after_in_child=MODULES_LOCK.release
    )


@dataclass(frozen=True)
class UserCode:
    """`sources` maps each file to its text. `search_path` is the user's part of `sys.path`."""

    sources: Mapping[str, str] = field(default_factory=dict)
    search_path: tuple[str, ...] = ()


def users_modules() -> dict[str, ModuleType]:
    """Those of `sys.modules`. A package with compiled parts cannot be loaded twice, and counts as installed."""
    found = {}
    for name in sys.modules.keys() - _installed_names:
        if is_users(module := sys.modules.get(name)) and not name.startswith(_NEVER_COPIED):
            found[name] = module
        elif module is not None:
            _installed_names.add(name)
    files = {name: vars(module).get("__file__") or "" for name, module in found.items()}
    compiled = {
        name.partition(".")[0] for name, file in files.items() if file.endswith(tuple(EXTENSION_SUFFIXES))
    }
    return {
        name: module for name, module in found.items() if module and name.partition(".")[0] not in compiled
    }


def _is_installed(place: str | None) -> bool:
    return not place or not os.path.isabs(place) or (place + os.sep).startswith(installed_folders())  # noqa: PTH117


def search_path() -> tuple[str, ...]:
    return tuple(folder for entry in sys.path if not _is_installed(folder := str(Path(entry).absolute())))


class Modules:
    """One controller's own copies of the user's modules. Inside a `with` block they stand in for the process's.

    A module beside the file that imports it comes first, as for a script. Where its name is taken, by an
    installed module or another controller's, it is loaded under an alias and hides that from no one else.
    """

    def __init__(self, code: UserCode) -> None:
        self.sources = dict(code.sources)
        self.uses: set[str] = set()
        self._path = list(dict.fromkeys([*code.search_path, *sys.path]))
        self._modules: dict[str, ModuleType] = {}
        self._homes: dict[str, str] = {}  # a file -> the folder of the modules beside it
        self._aliases: dict[str, str] = {}
        self._depth = 0

    def __enter__(self) -> "Modules":
        MODULES_LOCK.acquire()
        if not self._depth:
            self._modules, self._original_import = _swap(self._modules), builtins.__import__
            self._path, sys.path = sys.path, self._path
            sys.meta_path.insert(0, self)
            builtins.__import__ = self._import  # type: ignore[assignment]
        self._depth += 1
        return self

    def __exit__(self, *failure: object) -> None:
        self._depth -= 1
        if not self._depth:
            builtins.__import__ = self._original_import
            sys.meta_path.remove(self)
            self._path, sys.path = sys.path, self._path
            self._modules = _swap(self._modules)
            for file in self._homes:
                linecache.cache.pop(file, None)
        MODULES_LOCK.release()

    def run_file(self, file: Path) -> ModuleType:
        name = f"{file.stem.replace('.', '_')}_{_tag(file)}"
        if name not in sys.modules:
            sys.path.insert(0, str(file.parent))
            module = sys.modules[name] = module_from_spec(self._spec(name, str(file), str(file.parent)))
            self.exec_module(module)
        return sys.modules[name]

    def use(self, module: str, names: Iterable[str] = ()) -> None:
        """Note that the controller uses an installed module, or these `names` of the package itself."""
        top = module.partition(".")[0]
        if top != openfast_ctrl.__name__:
            used = [] if top in sys.stdlib_module_names or is_users(sys.modules.get(top)) else [top]
        else:
            homes = openfast_ctrl._HOMES | {"blocks": "blocks"} if module == top else {}
            used = [f"{top}.{homes[name]}" for name in names if name in homes]
            used += [sys.modules[name].__name__ for name in (module, *(f"{module}.{n}" for n in names))
                     if name != top and name in sys.modules]  # fmt: skip
        for name in set(used) - self.uses:
            self.uses.add(name)
            note("m", name)

    def freeze_imports(self, names: Iterable[str] = ()) -> None:
        """Read now the modules that the code may import later, in a function. `names` are further guesses."""
        waiting = [*self.sources, *filter(None, (self._file_of(name, sys.path) for name in names))]
        for file in waiting:
            with suppress(SyntaxError, ValueError):
                for name, level in _imports(self._text(file)):
                    folders = (
                        [str(Path(file).parents[level - 1])] if level else [str(Path(file).parent), *sys.path]
                    )
                    for part in name.split("."):
                        if (found := self._file_of(part, folders)) and found not in waiting:
                            waiting.append(found)
                        folders = [str(Path(folder, part)) for folder in folders]

    # The import system calls these.

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: Any = None
    ) -> ModuleSpec | None:
        if name in self._aliases:
            return self._spec(name, self._aliases[name])
        if not (file := self._file_of(name.rpartition(".")[2], sys.path if path is None else path)):
            return None
        if path is not None:
            parent = sys.modules[name.rpartition(".")[0]]
            return self._spec(name, file, self._homes.get(vars(parent).get("__file__") or ""))
        # Ours and other packages' imports never meet the user's modules by chance.
        installed = PathFinder.find_spec(
            name, [entry for entry in sys.path if entry and _is_installed(entry)]
        )
        if name in sys.builtin_module_names or (installed and installed.loader):
            return installed
        return self._spec(name, file)

    def exec_module(self, module: ModuleType) -> None:
        file = str(module.__file__)
        text = self._text(file)
        linecache.cache[file] = len(text), None, text.splitlines(True), file
        code = _compiled(text, file)
        self.use(openfast_ctrl.__name__, names_in(code))
        exec(code, vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        file = globals.get("__file__") if isinstance(globals, dict) else ""
        if level or not (file is None or (isinstance(file, str) and not _is_installed(file))):
            return self._original_import(name, globals, locals, fromlist, level)
        top, dot, rest = name.partition(".")
        if (home := self._homes.get(file or "")) and top != openfast_ctrl.__name__:
            if not (beside := self._file_of(top, [home])):
                note("x", str(Path(home, f"{top}.py")))  # were it there, it would come first
            elif beside != file and self._is_taken(top, beside):
                self._aliases[alias := f"{top}_{_tag(Path(beside))}"] = beside
                name = alias + dot + rest
        module = self._original_import(name, globals, locals, fromlist, level)
        self.use(name, fromlist or ())
        origin = getattr(sys.modules.get(name), "__file__", None)
        if origin not in self._homes and not _is_installed(origin):  # compiled, or in an archive
            note("r", str(getattr(module.__loader__, "archive", origin)))
        return module

    def _is_taken(self, name: str, file: str) -> bool:
        try:
            origin = getattr(find_spec(name), "origin", file)
        except ValueError:
            return True
        others = {home for home in self._homes.values() if Path(origin or "").is_relative_to(home)}
        return origin != file and (name in sys.modules or _is_installed(origin) or bool(others))

    def _spec(self, name: str, file: str, home: str | None = None) -> Any:
        folder = Path(file).parent
        is_package = Path(file).name == "__init__.py"
        self._homes[file] = home or str(folder.parent if is_package else folder)
        inside = [str(folder)] if is_package else None
        return spec_from_file_location(
            name, file, loader=_Loader(name, file, self), submodule_search_locations=inside
        )

    def _file_of(self, name: str, folders: Iterable[str]) -> str | None:
        for folder in (
            Path(entry).absolute() for entry in folders if not entry.startswith(installed_folders())
        ):
            for file in map(str, (folder / name / "__init__.py", folder / f"{name}.py")):
                if not _is_installed(file) and (file in self.sources or os.access(file, os.F_OK)):
                    return file
        return None

    def _text(self, file: str) -> str:
        if file not in self.sources:
            self.sources[file] = read_text(Path(file), "controller file")
        return self.sources[file]


class _Loader(SourceFileLoader):
    """Python's own, by which a package finds its data files, but running the source that was kept."""

    def __init__(self, name: str, file: str, modules: Modules) -> None:
        super().__init__(name, file)
        self.exec_module = modules.exec_module  # type: ignore[method-assign]


def _swap(modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    """Put these in the place of the user's modules, and return those."""
    former = users_modules()
    for name in former:
        del sys.modules[name]
    sys.modules.update(modules)
    return former


def _tag(file: Path) -> str:
    return hashlib.sha256(bytes(file)).hexdigest()[:8]


@lru_cache(maxsize=256)
def _compiled(text: str, file: str) -> CodeType:
    return compile(text, file, "exec", dont_inherit=True)


def _imports(text: str) -> Iterable[tuple[str, int]]:
    """Each module that the text may import, and how many dots lead its name."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, 0) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((f"{node.module or ''}.{alias.name}".strip("."), node.level) for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            yield from ((str(name.value), 0) for name in node.args[:1] if isinstance(name, ast.Constant))
