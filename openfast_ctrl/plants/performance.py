"""A turbine's steady performance, for a turbine given in any form that `read_turbine` takes."""

import math
import numbers

from openfast_ctrl.decks.turbines import Source, read_turbine
from openfast_ctrl.errors import InputError
from openfast_ctrl.turbine import rotor_tables as tables
from openfast_ctrl.turbine import steady
from openfast_ctrl.turbine.rotor_tables import RotorTables
from openfast_ctrl.turbine.steady import OperatingPoint


def rotor_tables(turbine: Source, wind_speed: float | None = None) -> RotorTables:
    """Tabulate the coefficients at which the aeroelastic plant settles in a uniform wind.

    They include the tilt, the bending of blades and tower, and the unsteady airfoil model's steady limit.

    Args:
        turbine: A built-in name, a turbine file, an OpenFAST main file or a `Turbine`.
        wind_speed: The wind (m/s) that bends the turbine. By default each tip-speed ratio has the wind in
            which the turbine runs at it.

    Returns:
        Cp, Ct, Cq and the root moment's coefficient, against tip-speed ratio and pitch (rad).

    Example:
        >>> round(float(oc.rotor_tables("nrel5mw").at("cp", 7.5, 0.0)), 2)
        0.45
    """
    if wind_speed is None:
        return tables.rotor_tables(read_turbine(turbine))
    return tables.rotor_tables(read_turbine(turbine), _checked(wind_speed))


def operating_point(turbine: Source, wind_speed: float) -> OperatingPoint:
    """Find the steady operating point at a wind speed.

    Below rated it has the best tip-speed ratio that the speed limits allow, and above it rated power.

    Args:
        turbine: A built-in name, a turbine file, an OpenFAST main file or a `Turbine`.
        wind_speed: Of a uniform wind (m/s).

    Returns:
        Rotor speed (rad/s), pitch (rad), generator torque (N m), power (W), thrust (N) and deflections (m).

    Example:
        >>> round(oc.operating_point("nrel5mw", 18.0).pitch, 2)
        0.25
    """
    return steady.operating_point(read_turbine(turbine), _checked(wind_speed, still=True))


def _checked(wind_speed: float, still: bool = False) -> float:
    if (
        not isinstance(wind_speed, numbers.Real)
        or not 0 <= wind_speed < math.inf
        or not (wind_speed or still)
    ):
        raise InputError(f"wind_speed must be one positive number, in m/s, not {wind_speed!r}.")
    return float(wind_speed)
