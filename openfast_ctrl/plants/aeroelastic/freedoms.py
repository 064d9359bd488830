"""The one table of degrees of freedom. The kernels' loops and the records' sizes follow from it.

The support's modes come first; each moves and turns the tower top. Then come the generator's angle on the
low-speed side, the shaft's twist, and the modes of blades 1, 2 and 3.
"""

from typing import NamedTuple


class Freedom(NamedTuple):
    name: str
    """As `modelling.locked` has it."""
    unit: str
    blade: int = 0
    """From 1 to 3, or 0 for what is not on a blade."""


N_BLADES = 3
SUPPORT_MODES = ("fore_aft1", "fore_aft2", "side_side1", "side_side2")
BLADE_MODES = ("flap1", "flap2", "edge")
FREEDOMS = (
    *(Freedom(name, "m") for name in SUPPORT_MODES),
    Freedom("generator", "rad"),
    Freedom("drivetrain", "rad"),
    *(Freedom(name, "m", blade + 1) for blade in range(N_BLADES) for name in BLADE_MODES),
)

N_DOF, N_SUPPORT_MODES, N_BLADE_MODES = len(FREEDOMS), len(SUPPORT_MODES), len(BLADE_MODES)
GENERATOR, TWIST, FIRST_BLADE_MODE = range(N_SUPPORT_MODES, N_SUPPORT_MODES + 3)
FORE_AFT_1, FORE_AFT_2, SIDE_SIDE_1, SIDE_SIDE_2 = range(N_SUPPORT_MODES)
FLAP_1, FLAP_2, EDGE = range(N_BLADE_MODES)
# A point of a blade is moved by the support, by the rotor's angle and by that blade's modes.
N_PARTIALS = N_SUPPORT_MODES + 1 + N_BLADE_MODES
