"""The offline optimum of Ma's chapter 3 for 20 minutes of wind, beside one run of the reduced plant."""

import time

import openfast_ctrl as oc
from openfast_ctrl.controllers.tip_speed.optimum import best_pitch_rotor
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.reproduction.ma import optimum_for

rotor = best_pitch_rotor(choose_plant("reduced").model_of(oc.read_turbine("ut100kw")))
settings = {"plant.model": "one-mass", "wind.generator": "builtin", "wind.grid": 7}
for attempt in ("first call", "again"):
    began = time.process_time()
    series = oc.run("ut100kw", "stc", "ma-8", 1200, plant="reduced", settings=settings).series
    ran = time.process_time()
    energy = optimum_for(series, rotor)
    seconds = time.process_time() - ran
    print(
        f"{attempt}: {energy / 1e6:.2f} MJ in {seconds:.2f} s CPU, {seconds / (ran - began):.1f} times the run"
    )
