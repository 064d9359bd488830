"""Users' own Python: loading it from a file, knowing when it changed, and showing how it failed."""

import ast
import hashlib
import inspect
import sys
import traceback
from contextlib import redirect_stdout, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from openfast_ctrl.errors import InputError, suggest
from openfast_ctrl.support.paths import PACKAGE
from openfast_ctrl.support.text import read_text


def class_from_file(file: Path, name: str | None) -> Any:
    """Run the file afresh, so that no module-level state passes from case to case.

    Without a name, the file must define exactly one class with a `step` method.
    """
    module = ModuleType(f"{file.stem}_{hashlib.sha256(bytes(file)).hexdigest()[:8]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    source = read_text(file, "controller file")
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"The controller file {file} does not import:\n{own_traceback(error)}") from None
    if name and callable(vars(module).get(name)):
        return vars(module)[name]
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__ and hasattr(value, "step")
    }
    if name:
        raise InputError(f"{file} has no class '{name}'. {suggest(name, classes)}")
    if len(classes) != 1:
        raise InputError(f"Name the controller's class, as {file.name}:Class. {suggest('', classes)}")
    return next(iter(classes.values()))


def own_traceback(error: BaseException) -> str:
    """The traceback from the controller's first frame on, without the frames that called it."""
    frames = error.__traceback__
    while frames and Path(frames.tb_frame.f_code.co_filename).is_relative_to(PACKAGE):
        frames = frames.tb_next
    if frames is None and not isinstance(error, SyntaxError | TypeError):
        frames = error.__traceback__
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def source_files(target: Any) -> list[Path]:
    """The files that define a controller, and the modules beside them that they import, at any depth."""
    owner = target if isinstance(target, type) or inspect.isfunction(target) else type(target)
    files: list[Path] = []
    for definition in getattr(owner, "__mro__", [owner]):
        with suppress(TypeError, OSError):
            file = Path(inspect.getfile(definition))
            if file.suffix == ".py" and file.is_file() and not file.is_relative_to(PACKAGE):
                files.append(file)
    files = list(dict.fromkeys(files))
    for file in files:
        files.extend(found for found in _local_imports(file, files[0].parent) if found not in files)
    return files


def _local_imports(file: Path, root: Path) -> list[Path]:
    names = []
    with suppress(SyntaxError):
        for node in ast.walk(ast.parse(read_text(file))):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                names += [node.module] if node.module else [alias.name for alias in node.names]
    found: list[Path] = []
    for top in (folder / name.partition(".")[0] for name in names for folder in (file.parent, root)):
        if top != PACKAGE:
            found += sorted(top.rglob("*.py")) if top.is_dir() else [top.with_suffix(".py")]
    return [path for path in dict.fromkeys(found) if path.is_file()]
