"""What Shaltout's chapters 3 and 5 share: his rotor, and stand-ins for his wind records."""

import math

import numpy as np

from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.files import read_turbine_file
from openfast_ctrl.units import DAY

SAMPLE_TIME = 600.0
_VARIATION, _CORRELATION_TIME = 0.25, 4 * 3600.0


def shaltout_turbine() -> Turbine:
    """ut100kw with his parameters where they differ from Ma's, and with power from his equation 3.2."""
    parameters = read_turbine_file("ut100kw").model_dump()
    parameters["air_density"] = 1.23
    parameters["rotor"]["tip_radius"] = 9.25
    parameters["modelling"]["analytic_power"] = True
    parameters["operation"] |= {
        "rated_rotor_speed_rpm": 1800 / parameters["drivetrain"]["gear_ratio"],
        "cut_out_wind": 25,
    }
    parameters["blade"]["aerodynamics"] = [
        (min(span, 8.75), *rest) for span, *rest in parameters["blade"]["aerodynamics"]
    ]
    return Turbine.model_validate(parameters)


def day_of_wind(mean: float, seed: int) -> Array:
    """Ten-minute means for a day: a log-normal first-order process, scaled to the stated mean."""
    memory = math.exp(-SAMPLE_TIME / _CORRELATION_TIME)
    series = np.random.default_rng(seed).standard_normal(round(DAY / SAMPLE_TIME))
    for i in range(1, len(series)):
        series[i] = memory * series[i - 1] + math.sqrt(1 - memory**2) * series[i]
    wind = np.exp(_VARIATION * series / series.std())
    return mean * wind / wind.mean()
