"""Editors see every public name, and each has a docstring whose example runs."""

import ast
import doctest
import inspect
import re
import sys
import tomllib
import typing
from importlib.metadata import packages_distributions, version
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import openfast_ctrl as oc
from openfast_ctrl import blocks

PACKAGE = Path(oc.__file__).parent
PUBLIC = {name: getattr(oc, name) for name in oc.__all__}
PUBLIC |= {f"blocks.{name}": getattr(blocks, name) for name in getattr(blocks, "__all__", ())}


def section(text, title):
    found = re.search(rf"^{title}:\n((?: .*\n?|\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def test_type_checkers_are_shown_the_very_names_that_load():
    tree = ast.parse((PACKAGE / "__init__.py").read_text(encoding="utf-8"))
    shown = next(node for node in tree.body if isinstance(node, ast.If)).body
    homes = {alias.name: node.module.removeprefix("openfast_ctrl.") for node in shown for alias in node.names}
    assert homes.pop("blocks") == "openfast_ctrl"
    assert homes == oc._HOMES and sorted(homes) == sorted(oc.__all__)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_says_what_it_does_takes_and_returns(name):
    value = getattr(PUBLIC[name], "py_func", PUBLIC[name])
    text = inspect.cleandoc(value.__doc__ or "")
    summary = text.partition("\n")[0]
    assert summary.endswith(".") and summary.split()[0] not in ("A", "An", "The", "What"), "open with a verb"
    assert ">>>" in section(text, "Examples?")
    if inspect.isfunction(value):
        described = re.findall(r"^    \**(\w+): ", section(text, "Args"), re.MULTILINE)
        assert described == list(inspect.signature(value).parameters)
        assert section(text, "Returns") or value.__annotations__["return"] is None


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isclass(value)])
def test_public_methods_have_docstrings(name):
    members = inspect.getmembers(PUBLIC[name], inspect.isroutine)
    ours = [(n, m) for n, m in members if (getattr(m, "__module__", "") or "").startswith("openfast_ctrl")]
    assert [
        method for method, value in ours if not method.startswith("_") and not inspect.getdoc(value)
    ] == []


@pytest.mark.filterwarnings("ignore::openfast_ctrl.OpenfastCtrlWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    """An example may take `import openfast_ctrl as oc` for granted, and nothing else."""
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", {"oc": oc}, name, None, 0)
    example.globs["__name__"] = "__main__"
    said = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, tried = runner.run(example, out=said.append)
    assert tried and not failed, "".join(said)


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isfunction(value)])
def test_what_a_function_returns_is_public(name):
    def ours(hint):
        if isinstance(hint, str):  # imported for type checkers only
            names = set(re.findall(r"(?<![\w.])[A-Z]\w+", hint))
            return {
                n for n in names if any(f"\nclass {n}" in f.read_text("utf-8") for f in PACKAGE.rglob("*.py"))
            }
        own = {hint.__name__} if getattr(hint, "__module__", "").startswith("openfast_ctrl") else set()
        return own.union(*map(ours, typing.get_args(hint)))

    assert ours(PUBLIC[name].__annotations__["return"]) <= {key.removeprefix("blocks.") for key in PUBLIC}


def test_all_that_is_imported_is_declared():
    project = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [
        line for name, lines in project["optional-dependencies"].items() if name != "test" for line in lines
    ]
    required = {
        found.name.lower().replace("-", "_"): found
        for found in map(Requirement, project["dependencies"] + extras)
    }
    imported = {
        (alias.name if isinstance(node, ast.Import) else node.module).partition(".")[0]
        for file in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    } - {"openfast_ctrl", *sys.stdlib_module_names}
    owners = packages_distributions()
    assert {
        name for name in imported if owners.get(name, [name])[0].lower().replace("-", "_") not in required
    } == set()
    # The kernel cache rests on Numba's private parts, so a newer release must be tested before it is allowed.
    assert version("numba") in required["numba"].specifier and "999" not in required["numba"].specifier
