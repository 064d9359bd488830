"""A folder imports only folders below it, and no modules import each other in a circle."""

import ast
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

from openfast_ctrl.support.moved import MOVED
from openfast_ctrl.support.paths import PACKAGE, source_fingerprint

# From the top down. Folders on one line do not know each other.
LAYERS = """
    __main__
    cli
    installation gym
    reproduction
    study
    design
    simulation
    controllers
    blocks
    systems
    runtime
    linear
    plants
    forecasting
    wind noise
    decks
    discon
    fatigue turbine
    timeseries
    support
    errors units
"""
DEPTH = {name: depth for depth, line in enumerate(LAYERS.splitlines()) for name in line.split()}
MODULES = {
    ".".join(file.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
    if file != PACKAGE / "__init__.py"
}


def imported(file):
    """Imports inside functions and for type checkers count too."""
    names = []
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    inside = (name.removeprefix("openfast_ctrl.") for name in names if name.startswith("openfast_ctrl."))
    return {name if name in MODULES else name.rpartition(".")[0] or name for name in inside} - {"__version__"}


GRAPH = {module: imported(file) for module, file in MODULES.items()}


def test_a_folder_imports_only_those_below_it():
    upward = [
        (module, other)
        for module, others in GRAPH.items()
        for other in others
        for mine, theirs in [(module.partition(".")[0], other.partition(".")[0])]
        if other not in MODULES or (mine != theirs and DEPTH[theirs] <= DEPTH[mine])
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(MODULES)


def test_no_folder_hides_a_public_function():
    import openfast_ctrl

    assert {name for name in DEPTH if name in openfast_ctrl.__all__} <= {"blocks"}


def test_the_tests_mirror_the_package():
    tests = Path(__file__).parent
    folders = {file.parent.relative_to(tests) for file in tests.rglob("test_*.py")}
    assert {folder for folder in folders if not (PACKAGE / folder).is_dir()} == {Path("releases")}


def test_a_module_that_moved_answers_to_its_old_name_and_hides_no_new_one():
    assert not MOVED.keys() & MODULES.keys()
    for old, new in MOVED.items():
        assert import_module(f"openfast_ctrl.{old}") is import_module(f"openfast_ctrl.{new}")


def test_the_fingerprint_of_code_that_is_gone_is_refused():
    with pytest.raises(FileNotFoundError, match="study/case"):
        source_fingerprint("study/case.py")
