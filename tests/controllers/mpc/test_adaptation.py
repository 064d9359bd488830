from types import SimpleNamespace

import numpy as np
import pytest

from openfast_ctrl.controllers.mpc.adaptation import RatioSearch
from openfast_ctrl.controllers.mpc.energy_model import EnergyModel
from openfast_ctrl.controllers.mpc.surfaces import surfaces


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_search_climbs_from_a_wrong_model_to_the_true_best_ratio(nrel5mw, factor):
    true, wrong = (EnergyModel(nrel5mw, surfaces(nrel5mw, *f), 1.0) for f in ((), (factor, 1.1)))
    search, wind, speed = RatioSearch(wrong), np.array(8.0), 0.7
    for time in np.arange(0, 1200, 0.5):
        # The rotor wanders about the target, and the generator takes what is left.
        rate = 0.2 * ((search.ratio + 0.4 * np.sin(0.11 * time)) * wind / true.tip_speed - speed)
        power = (
            true.rotor_power(np.array(speed**2), wind, np.array(0.0)) - 2 * true.inertia_time * speed * rate
        )
        search.update(
            SimpleNamespace(
                time=time,
                generator_speed=speed * nrel5mw.rated_generator_speed,
                generator_torque=power / speed * nrel5mw.rated_generator_torque,
                preview_speed=[wind],
                pitch=np.zeros(3),
            )
        )
        speed += 0.5 * rate
    assert search.ratio == pytest.approx(true.surfaces.best_ratio, abs=0.25)
