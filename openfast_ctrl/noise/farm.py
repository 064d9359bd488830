"""Like turbines on flat ground, and the background noise that they compete with."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from openfast_ctrl.support.types import Array

# Metres downwind and to the left.
Place = tuple[float, float]
Layout = Annotated[tuple[Place, ...], Field(min_length=1)]

# A turbine this far below the background adds nothing that can be heard.
MASKING_DB = 6.0


def seen_from_turbines(place: Place, layout: Layout) -> tuple[tuple[float, float, float], ...]:
    """A place on the ground, from the foot of each tower."""
    return tuple((place[0] - x, place[1] - y, 0.0) for x, y in layout)


def background_level(wind: ArrayLike) -> Array:
    """Of the wind in trees and around houses, in dB(A): Shaltout (2015), equation 5.7."""
    return 27.7 + 2.5 * np.asarray(wind, float)
