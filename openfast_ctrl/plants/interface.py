"""What every plant takes and returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from openfast_ctrl.discon.interface import Discon
from openfast_ctrl.support.types import Progress
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.wind.fields import Wind


@dataclass(frozen=True)
class Start:
    """The state at time 0, at azimuth 0. Deflections are of the tower top and the blade tips."""

    rotor_speed: float
    pitch: float
    tower_fore_aft: float = 0.0
    tower_side_side: float = 0.0
    blade_out_of_plane: float = 0.0
    blade_in_plane: float = 0.0


@dataclass(frozen=True)
class Scenario:
    """Everything about a run but its controller."""

    turbine: Turbine
    wind: Wind
    duration: float
    start: Start
    yaw_error: float = 0.0
    """Of the wind from the nacelle's axis, positive about +z, as record 24 reports it."""
    output_step: float = 0.05
    channels: tuple[str, ...] = ()
    """Wanted beyond the standard ones."""
    deck: Path | None = None
    """The user's own `.fst`, where `turbine` was read from one."""
    deck_overrides: Mapping[str, str] = field(default_factory=dict)
    """`Module.Key` to value."""
    sample_times: tuple[float, ...] = ()
    """The controller's, less any that is zero. The plant's step divides them all."""
    control_step: float = 0.0
    """The plant calls the controller at a step that divides this. Zero leaves it free."""
    outside_library: bool = False
    """Whether the law is somebody else's library, which is called as the turbine's `servo` says."""
    own_control: bool = False
    """Whether the deck's ServoDyn file stays as it is: `--controller deck`."""
    own_wind: bool = False
    """Whether the deck's InflowWind file stays as it is: `--wind deck`."""
    own_start: bool = False
    """Whether the deck's initial conditions stay, but for the rotor speed and pitch of `start`."""


class Plant(Protocol):
    @property
    def name(self) -> str:
        """`openfast`, `aeroelastic` or `reduced`."""

    @property
    def version(self) -> str:
        """Changes whenever the same scenario could give other numbers: it is part of cache keys."""

    def model_of(self, turbine: Turbine) -> Turbine:
        """The turbine as this plant has it, which is what controllers are designed for."""

    def check(self, scenario: Scenario) -> None:
        """Raise `InputError` for what this plant cannot run, and warn of what it leaves out."""

    def simulate(
        self, scenario: Scenario, controller: Discon, folder: Path, progress: Progress
    ) -> Timeseries:
        """Run from time 0 to the end, in an empty `folder`. Raise `RunError` rather than return less."""
