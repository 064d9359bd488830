"""Runs every deck below a folder on OpenFAST for an instant, and says which do not run, and why.

python benchmarks/decks.py FOLDER [--controller baseline --wind 12] [--only TEXT ...]
"""

import argparse
import warnings
from pathlib import Path

import openfast_ctrl as oc
from openfast_ctrl.decks.deck import Deck

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--controller", default="baseline")
parser.add_argument("--wind", default="12")
parser.add_argument("--only", nargs="*", default=[""], help="Parts of the decks' paths.")
parser.add_argument("--steps", type=int, default=6, help="Of each deck's own DT.")
options = parser.parse_args()
warnings.simplefilter("ignore")

mains = [
    main for main in sorted(options.folder.rglob("*.fst")) if any(part in str(main) for part in options.only)
]
ran = 0
for main in mains:
    try:
        deck = Deck(main)
        step = deck["Fst"].number("DT")
        # Most of a short offshore run is the making of an hour of waves.
        short = (
            {"SeaState.WaveTMax": 120} if deck.has_sea and deck["SeaState"].text("WaveMod") in "123" else {}
        )
        given = {"plant": "openfast", "skip": 0, "output_step": step, "deck_set": short}
        oc.run(main, options.controller, options.wind, options.steps * step, **given)
        outcome, ran = "runs", ran + 1
    except (oc.InputError, oc.RunError) as error:
        outcome = " ".join(str(error).replace(str(options.folder), "").split())[:330]
    print(f"{main.parent.name}/{main.name}: {outcome}", flush=True)
print(f"{ran} of {len(mains)} decks run.")
