"""The multi-blade transform as users call it, with its argument checked."""

from typing import Any

from openfast_ctrl.blocks import multiblade
from openfast_ctrl.support.jit import kernel


@kernel
def to_fixed_frame(blades: Any, azimuth: float, harmonic: int = 1) -> tuple[float, float]:
    """Apply the multi-blade transform to the values of exactly three blades.

    Args:
        blades: An array or a tuple, such as `measured.root_out_of_plane`.
        azimuth: Of blade 1 (rad), from 0 when it points up.
        harmonic: 1 for 1P, 2 for 2P. At a multiple of 3 the blades move as one, so it sees only their mean.

    Returns:
        The cosine (tilt) part, ⅔ Σ value × cos(harmonic × the blade's azimuth), and the sine (yaw) part.

    Example:
        >>> round(oc.blocks.to_fixed_frame((7.0, 4.0, 4.0), 0.0)[0], 6)
        2.0
    """
    if len(blades) != 3:
        raise ValueError("to_fixed_frame needs the values of three blades.")
    return multiblade.to_fixed_frame(blades, azimuth, harmonic)
