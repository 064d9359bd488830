"""Factors to SI, for the edges where OpenFAST's units come in and go out."""

import math

RPM = math.pi / 30
DEGREE = math.pi / 180
KILO = 1000.0
HOUR = 3600.0
DAY = 24 * HOUR
GRAVITY = 9.80665

# SI value = value in the unit × factor. Units that are not listed are SI already.
TO_SI = {
    "rpm": RPM,
    "deg": DEGREE,
    "deg/s": DEGREE,
    "deg/s^2": DEGREE,
    "kN": KILO,
    "kN-m": KILO,
    "kW": KILO,
    "MW": 1e6,
    "kWh": 3.6e6,
    "MWh": 3.6e9,
    "%": 0.01,
    "ms": 1e-3,
}
