"""The program that the shim starts: it brings a control system back to life from its recipe."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from openfast_ctrl.discon.host import serve
from openfast_ctrl.discon.interface import EntryPoint
from openfast_ctrl.runtime.outcome import OUTCOME_FILE
from openfast_ctrl.runtime.recipe import read_recipe
from openfast_ctrl.runtime.system import ControlSystem
from openfast_ctrl.support.dependencies import watching


@contextmanager
def _load(folder: Path) -> Iterator[EntryPoint]:
    (folder / OUTCOME_FILE).unlink(missing_ok=True)
    system = ControlSystem(*read_recipe(folder))
    with watching(), system.load(folder) as entry:
        yield entry


def main(input_file: str) -> None:
    folder = Path(input_file).absolute().parent
    serve(folder, lambda: _load(folder))
