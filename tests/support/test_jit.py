"""A kernel's fingerprint follows all that it reads, and a damaged cache is made again."""

import os
import subprocess
import sys

import pytest

from openfast_ctrl.support.jit import fingerprint

HEAD = """
import enum, typing, numba, numpy as np
from numba.extending import overload, register_jitable
from openfast_ctrl import kernel
"""
READS = {
    "enum": ("class Mode(enum.IntEnum):\n    ON = {n}", "Mode.ON.value"),
    "enum member": ("ON = enum.Enum('Mode', dict(ON={n})).ON", "ON.value"),
    "vectorize": ("@numba.vectorize\ndef f(x):\n    return x * {n}", "f(x)"),
    "njit": ("@numba.njit\ndef f(x):\n    return x * {n}", "f(x)"),
    "jitable": ("@register_jitable\ndef f(x):\n    return x * {n}", "f(x)"),
    "overload": ("def f(x): ...\n@overload(f)\ndef _(x):\n    return lambda x: x * {n}", "f(x)"),
    "long array in a tuple": ("T = (np.arange(5000.0),)\nT[0][2500] = {n}", "T[0][2500]"),
    "shape": ("T = np.zeros(6).reshape({n}, -1)", "T.shape[0]"),
    "default": ("@kernel\ndef f(x, k={n}):\n    return x * k", "f(x)"),
    "named tuple": ("class P(typing.NamedTuple):\n    k: float = {n}", "P().k"),
    "complex": ("Z = {n}j", "Z.imag"),
    "slice": ("PART = slice(0, {n})", "np.ones(5)[PART].sum() + np.ones(5)[1:3].sum()"),
}


def source(kind, n):
    definition, expression = READS[kind]
    return f"{HEAD}{definition.format(n=n)}\n@kernel\ndef law(x):\n    return {expression}\n"


def law(text):
    exec(text, scope := {"__name__": "notebook"})
    return scope["law"]


@pytest.mark.parametrize("kind", READS)
def test_the_fingerprint_follows_what_a_kernel_reads_and_not_its_comments(kind):
    first = fingerprint(law(source(kind, 2)))
    assert first == fingerprint(law("# a comment\n\n" + source(kind, 2)))
    assert first != fingerprint(law(source(kind, 3)))


def test_fingerprints_hold_across_processes_and_damaged_machine_code_is_made_again(tmp_path):
    script = f"""{source("enum", 2)}
import ctypes
from openfast_ctrl.discon.machine_code import address_of
from openfast_ctrl.support.jit import fingerprint
@kernel(fastmath={{"contract", "nsz", "arcp"}})
def stage(p, s, m, d):
    d.x = law(p.x) * p.x
record = np.full(1, 21.0)
address = address_of(stage, (np.dtype([("x", "f8")]),) * 4)
ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 4)(address)(*[record.ctypes.data] * 4)
print(fingerprint(stage), record[0])
"""

    def run(seed):
        env = os.environ | {"OPENFAST_CTRL_CACHE": str(tmp_path), "PYTHONHASHSEED": seed}
        done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout, "Compiling" in done.stderr

    printed, _ = run("1")
    assert printed.split()[1] == "42.0" and run("2") == (printed, False)
    for file in tmp_path.glob("*/*"):
        content = file.read_bytes()
        file.write_bytes(
            content[:500] if file.suffix == ".jit" else content[:200] + bytes(len(content) - 200)
        )
    assert run("3") == (printed, True)


def test_every_kernel_of_the_shipped_controllers_has_one_fingerprint_in_every_process():
    script = """
import importlib, pkgutil, numba, openfast_ctrl.controllers as package
from openfast_ctrl.support.jit import fingerprint
for found in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
    for name, value in vars(importlib.import_module(found.name)).items():
        if isinstance(value, numba.core.dispatcher.Dispatcher) and value.__module__ == found.name:
            print(found.name, name, fingerprint(value))
"""
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in "12"
    )
    assert "fatigue_mpc_law" in one and one.splitlines() == other.splitlines()
