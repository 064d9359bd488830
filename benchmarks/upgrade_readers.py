"""Upgrades every deck below some folders, and opens each with the `openfast_io` that is installed.

    python benchmarks/upgrade_readers.py RELEASE FOLDER... [--only TEXT,...]

`openfast_io` reads one release's files by position, so it checks a release whose executable is not at hand.
Install the one that matches RELEASE. A file counts as read only if its labels and the reader's keys agree.
"""

import argparse
import contextlib
import io
import tempfile
import traceback
from pathlib import Path

from openfast_io.FAST_reader import InputReader_OpenFAST

from openfast_ctrl.decks.upgrade.api import plan_upgrade
from openfast_ctrl.decks.upgrade.document import Document
from openfast_ctrl.decks.versions import Version
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.text import fortran_float

MODULES = {
    "ElastoDyn": "EDFile",
    "InflowWind": "InflowFile",
    "AeroDyn": "AeroFile",
    "ServoDyn": "ServoFile",
    "SeaState": "SeaStFile",
    "HydroDyn": "HydroFile",
    "SubDyn": "SubFile",
}


def misread(values, document):
    """The numbers that the reader took from another line than the one with their label."""
    for key, value in values.items():
        if type(value) in (int, float) and key in document and not key.endswith("GagNd"):  # 0 for no gauges
            with contextlib.suppress(ValueError):
                if fortran_float(document.text(key)) != value:
                    yield key


def check(deck, folder, version):
    fst = plan_upgrade(deck, version).write(folder, bulk=False)
    if again := plan_upgrade(fst, version).changes:
        return f"CHANGED AGAIN: {again}"
    reader = InputReader_OpenFAST()
    reader.FAST_directory, reader.FAST_InputFile = str(folder), fst.name
    reader.read_DISCON_in = lambda *_: None  # ROSCO's file is not OpenFAST's
    with contextlib.redirect_stdout(io.StringIO()):
        reader.execute()
    main = Document(fst, version, free=False)
    wrong = list(misread(reader.fst_vt["Fst"], main))
    for module, key in MODULES.items():
        if (file := folder / main.text(key)).is_file():
            wrong += misread(reader.fst_vt[module], Document(file, version, free=True))
    return f"MISREAD: {wrong}" if wrong else "read"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("release", type=lambda text: Version(*map(int, text.split("."))))
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", default="", help="decks whose path holds one of these texts")
    options = parser.parse_args()
    for deck in (deck for folder in options.folders for deck in sorted(folder.rglob("*.fst"))):
        if any(text in str(deck) for text in options.only.split(",")):
            with tempfile.TemporaryDirectory() as scratch:
                try:
                    outcome = check(deck, Path(scratch), options.release)
                except InputError as error:
                    outcome = f"REFUSED: {error}"
                except Exception as error:
                    place = [
                        frame
                        for frame in traceback.extract_tb(error.__traceback__)
                        if frame.name.startswith("read_")
                    ]
                    outcome = (
                        f"NOT READ: {error!r} at {place[-1].name}: {place[-1].line}" if place else repr(error)
                    )
            print(f"{'/'.join(deck.parts[-4:])}: {outcome}", flush=True)


if __name__ == "__main__":
    main()
