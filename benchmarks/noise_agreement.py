"""The noise model beside OpenFAST's aeroacoustics module, on the same rigid rotors in steady, uniform wind.

python benchmarks/noise_agreement.py [FIGURES.json]

With a file name, it also stores OpenFAST's levels, which tests/noise reads.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import get_args

import numpy as np

import openfast_ctrl as oc
from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.generate import generate_deck
from openfast_ctrl.noise.bands import FREQUENCIES, decibels, from_decibels
from openfast_ctrl.noise.rotor import NOISY_SPAN, NoiseSettings
from openfast_ctrl.plants.openfast.plant import OpenFastPlant
from openfast_ctrl.support.processes import run_program
from openfast_ctrl.support.tables import as_text
from openfast_ctrl.turbine.description import Freedom, Modelling

# Turbine, wind (m/s), rotor speed (rpm), pitch (deg) and settings: best power, slowed, Region 3 and stall.
CASES = [
    ("ut100kw", 5, 41, 0, {}),
    ("ut100kw", 8, 65.6, 0, {}),
    ("ut100kw", 8, 55, 0, {}),
    ("ut100kw", 8, 44, 4, {}),
    ("ut100kw", 8, 65.6, 0, {"trip": "heavy"}),
    ("ut100kw", 8, 65.6, 0, {"trip": "none"}),
    ("ut100kw", 14, 92.25, 8.6, {}),
    ("ut100kw", 20, 92.25, 15.9, {}),
    ("ut100kw", 20, 92.25, 22.9, {}),
    ("ut100kw", 18, 83.4, 2.2, {}),
    ("windpact1p5mw", 8, 16, 2.6, {}),
    ("windpact1p5mw", 8, 12, 2.6, {}),
    ("windpact1p5mw", 12, 20.46, 7, {}),
    ("windpact1p5mw", 18, 20.46, 20, {}),
    ("windpact1p5mw", 24, 20.46, 27.5, {}),
    ("nrel5mw", 8, 9.2, 0, {}),
    ("nrel5mw", 8, 7.2, 1, {}),
    ("nrel5mw", 11, 12.1, 0, {}),
    ("nrel5mw", 11, 12.1, 0, {"trip": "heavy"}),
    ("nrel5mw", 18, 12.1, 14.8, {}),
    ("nrel5mw", 24, 12.1, 21.9, {}),
    ("nrel5mw", 11, 12.1, 0, {"tip_vortex": True}),
    ("ut100kw", 20, 92.25, 15.9, {"tip_vortex": True}),
]
# OpenFAST has no ground and no absorption.
FREE_FIELD = {"ground_gain": 0, "absorption": 0}
# Ours for each of OpenFAST's seven types.
MECHANISMS = "laminar", "trailing_edge", "trailing_edge", "separation", "bluntness", "tip", "inflow"
STEPS = 24
RIGID = Modelling(
    locked=get_args(Freedom), dynamic_inflow=False, unsteady_airfoils=False, tower_influence=False
)


def places(turbine):
    """IEC 61400-11's, one upwind and aside, and one far downwind."""
    near = round(turbine.hub_height + turbine.radius, 2)
    return [[near, 0], [-near, near], [500, -100]]


def write_acoustics(folder, turbine, wind, settings, step):
    lines = ["Aeroacoustics", "", "----", "False Echo", f"{step!r} DT_AA", "0 AAStart"]
    lines += [f"{100 * NOISY_SPAN:g} BldPrcnt", "----", "1 TIMod", "1 TICalcMeth"]
    lines += [f"{settings.turbulence_intensity} TI", f"{wind} avgV", f"{settings.length_scale} Lturb"]
    lines += ["1 TBLTEMod", "1 BLMod", f"{('none', 'heavy', 'light').index(settings.trip)} TripMod"]
    lines += [
        f"{int(settings.trip == 'none')} LamMod",
        f"{settings.tip_vortex:d} TipMod",
        "True RoundedTip",
        "1 Alprat",
        "1 BluntMod",
    ]
    lines += ["----", '"observers.dat" ObserverLocations', "----", "True AWeighting", "3 NrOutFile"]
    (folder / "acoustics.dat").write_text("\n".join([*lines, '"noise" AAOutFile', "END", ""]))
    rows = [f"{x} {y} 0" for x, y in places(turbine)]
    (folder / "observers.dat").write_text("\n".join([f"{len(rows)} NrObsLoc", "x y z", *rows, ""]))
    # Only the trailing edge is read from this file; its table of boundary layers goes unused.
    table = ["!", "!", "1 ReListBL", "1 aoaListBL", "1 Re", "!", "!", "0 1 1 0.01 0.01 0.03 0.03 0.001 0.001"]
    edge = ["!", "!", f"{settings.edge_angle_deg} TEAngle", f"{settings.edge_thickness} TEThick"]
    (folder / "edge.dat").write_text("\n".join([*table, *edge, ""]))
    for file in folder.glob("airfoil_*.dat"):
        file.write_text(file.read_text().replace('"unused"', '"edge.dat"'))


def openfast_spectra(name, wind, rpm, pitch, changed):
    """Over a third of a turn: each observer's level, and mean squares by observer, band and type."""
    turbine, plant = oc.read_turbine(name).model_copy(update={"modelling": RIGID}), OpenFastPlant()
    step = round(20 / rpm / STEPS, 5)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        deck = Deck(generate_deck(turbine, folder, plant.release))
        deck["Fst"].set(DT=step, DT_Out=step, TMax=2 * STEPS * step, CompServo=0)
        deck["ElastoDyn"].set(GenDOF=False, RotSpeed=rpm, **{f"BlPitch{blade}": pitch for blade in "123"})
        deck["ElastoDyn"].add_channels(["RotSpeed"])
        deck["InflowWind"].set(WindType=1, HWindSpeed=wind, PLExp=0)
        deck["AeroDyn"].set(CompAA=True, AA_InputFile="acoustics.dat")
        deck.save()
        write_acoustics(folder, turbine, wind, NoiseSettings(**changed), step)
        if run_program([plant.executable, deck["Fst"].path.name], folder / "log", stall_seconds=600):
            sys.exit((folder / "log").read_text())
        overall, split = (
            np.loadtxt(next(folder.glob(f"noise*{number}.out")).read_text().splitlines()[-STEPS:])[:, 1:]
            for number in (1, 3)
        )
    split = np.where(split == 0, 0, from_decibels(split)).mean(axis=0)  # it writes silence as 0 dB
    return decibels(from_decibels(overall).mean(axis=0)), split.reshape(-1, len(FREQUENCIES), len(MECHANISMS))


def main():
    rows, figures = [], []
    for name, wind, rpm, pitch, changed in CASES:
        levels, theirs = openfast_spectra(name, wind, rpm, pitch, changed)
        where, settings = places(oc.read_turbine(name)), FREE_FIELD | changed
        ours = [oc.rotor_noise(name, wind, rpm, pitch, dwelling=at, settings=settings) for at in where]
        bands = decibels(theirs[0].sum(axis=1))
        loud = bands > bands.max() - 15
        row = {"turbine": name, "m/s": wind, "rpm": f"{rpm:g}", "deg": f"{pitch:g}", "settings": changed}
        row["OpenFAST"] = f"{levels[0]:.1f}"
        for label, noise, level in zip(("IEC", "upwind", "far"), ours, levels, strict=True):
            row[label] = noise.equivalent_level - level
        row["worst band"] = max((ours[0].to_dataframe()["total"].to_numpy() - bands)[loud], key=abs)
        for mechanism, spectrum in ours[0].spectra.items():
            level = decibels(theirs[0][:, np.equal(MECHANISMS, mechanism)].sum())
            row[mechanism] = (
                decibels(from_decibels(spectrum).sum()) - level if level > levels[0] - 20 else None
            )
        rows.append(row)
        point = {"turbine": name, "wind": wind, "rotor_speed": rpm, "pitch": pitch, "settings": settings}
        figures.append({"point": point, "places": where, "levels": levels.round(2).tolist()})
    print(
        "OpenFAST's level at the IEC place in dB(A), and ours less theirs. Bands are those within 15 dB of the peak."
    )
    print(as_text(rows, "%+.2f"))
    if sys.argv[1:]:
        Path(sys.argv[1]).write_text("[\n" + ",\n".join(map(json.dumps, figures)) + "\n]\n")


if __name__ == "__main__":
    main()
