"""Type aliases that all layers share."""

import os
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
PathLike = str | os.PathLike[str]
# Called now and then with the simulated time so far, in seconds.
Progress = Callable[[float], None]
