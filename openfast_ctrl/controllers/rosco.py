"""NREL's reference controller, set up by ROSCO's own toolbox. The pitch and load loops are tuned here."""

import dataclasses
import hashlib
import importlib.metadata
import io
import json
import warnings
from contextlib import redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import NonNegativeFloat, PositiveFloat

from openfast_ctrl.blocks.actuation import Actuation
from openfast_ctrl.blocks.pitch import pitch_authority, speed_loop_frequency
from openfast_ctrl.discon.library import OutsideLibrary
from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.runtime.base import LibraryController
from openfast_ctrl.support.paths import LIBRARY_SUFFIX, cache_folder, source_fingerprint
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import least_calm_speed, modal_properties
from openfast_ctrl.turbine.rotor_tables import best_power_point, rotor_tables
from openfast_ctrl.turbine.steady import rated_wind_speed
from openfast_ctrl.units import RPM

_INPUT_FILE, _TABLE_FILE = "DISCON.IN", "Cp_Ct_Cq.txt"


class Rosco(LibraryController):
    """ROSCO, set up by its toolbox, with pitch and load loops of our tuning. It needs the `rosco` extra."""

    pitch_frequency: PositiveFloat | None = None
    """ROSCO's omega_pc (rad/s)."""
    pitch_damping: PositiveFloat = 0.9
    torque_frequency: PositiveFloat = 0.15
    torque_damping: PositiveFloat = 0.7
    min_rotor_speed_rpm: PositiveFloat | None = None
    """By default the turbine's, raised if need be to keep 3P clear of the tower's frequency."""
    peak_shaving: PositiveFloat = 0.8
    """The share of the peak thrust that is allowed; 1 turns it off."""
    ipc: bool = False
    ipc_bandwidth: NonNegativeFloat = 0.4
    """Crossover of the 1P and 2P integrators, as a fraction of rated rotor speed."""
    tower_damper: bool = False
    fore_aft_damping: NonNegativeFloat = 0.05
    discon: dict[str, Any] | None = None
    """Any other entry of DISCON.IN, by ROSCO's name for it."""

    @classmethod
    def version(cls) -> str:
        return _distribution().version

    def library(self, turbine: Turbine) -> OutsideLibrary:
        recipe = [turbine.fingerprint, dataclasses.asdict(self), self.version()]
        recipe.append(Actuation.of(turbine, self.design_context.actuators))
        recipe.append(source_fingerprint("controllers/rosco.py", "blocks", "turbine"))
        folder = (
            cache_folder("rosco")
            / hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:24]
        )
        if not folder.exists():
            with TemporaryDirectory(dir=folder.parent) as scratch:
                (draft := Path(scratch, "tuned")).mkdir()
                with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
                    self._tune(turbine, draft)
                with suppress(OSError):  # another worker was first
                    draft.rename(folder)
        library = _distribution().locate_file(f"rosco/lib/libdiscon{LIBRARY_SUFFIX}")
        return OutsideLibrary(Path(str(library)), folder / _INPUT_FILE)

    def _tune(self, turbine: Turbine, folder: Path) -> None:
        from rosco.toolbox import controller, utilities
        from rosco.toolbox.inputs.validation import load_rosco_yaml

        unused = dict.fromkeys(("FAST_InputFile", "FAST_directory", "rotor_performance_filename"), "unused")
        inputs = {
            "path_params": unused,
            "turbine_params": _turbine_parameters(turbine),
            "controller_params": self._modes(turbine),
        }
        (folder / "tuning.yaml").write_text(json.dumps(inputs))
        inputs = load_rosco_yaml(str(folder / "tuning.yaml"))
        model = _toolbox_turbine(turbine, inputs["turbine_params"], folder)
        tuned = controller.Controller(inputs["controller_params"])
        try:
            tuned.tune_controller(model)
        except Exception as error:
            raise InputError(f"ROSCO's toolbox cannot tune {turbine.name}: {error!r}") from error
        entries = utilities.DISCON_dict(model, tuned, txt_filename=_TABLE_FILE)
        for name in (self.discon or {}).keys() - entries.keys():
            raise unknown("entry of DISCON.IN", name, entries)
        own = {
            name: json.loads(v) if isinstance(v, str) and v[:1] in "+-.0123456789" else v
            for name, v in (self.discon or {}).items()
        }
        entries |= self._load_loops(turbine) | own
        utilities.write_DISCON(model, tuned, str(folder / _INPUT_FILE), _TABLE_FILE, rosco_vt=entries)

    def _modes(self, turbine: Turbine) -> dict[str, Any]:
        switches = {
            "LoggingLevel": 0,
            "F_LPFType": 1,
            "F_NotchType": 0,
            "VS_ControlMode": 2,
            "VS_ConstPower": 1,
        }
        switches |= {"PC_ControlMode": 1, "SS_Mode": 1, "WE_Mode": 2, "PS_Mode": int(self.peak_shaving < 1)}
        return switches | {
            "IPC_ControlMode": 2 * self.ipc,
            "TD_Mode": int(self.tower_damper),
            "omega_pc": self.pitch_frequency or 0.5 * speed_loop_frequency(turbine),
            "zeta_pc": self.pitch_damping,
            "omega_vs": self.torque_frequency,
            "zeta_vs": self.torque_damping,
            "ps_percent": min(self.peak_shaving, 1.0),
            "min_pitch": turbine.operation.min_pitch,
            "vs_minspd": self._least_speed(turbine),
            "max_torque_factor": turbine.operation.max_torque / turbine.rated_generator_torque,
        }

    def _least_speed(self, turbine: Turbine) -> float:
        """ROSCO dwells at this speed in light wind, where the baseline's Region 1½ passes through it."""
        return self.min_rotor_speed_rpm * RPM if self.min_rotor_speed_rpm else least_calm_speed(turbine)

    def _load_loops(self, turbine: Turbine) -> dict[str, Any]:
        """The toolbox leaves these gains to the user, so they are sized as those of our own laws are."""
        modes, speed = modal_properties(turbine), turbine.operation.rated_rotor_speed
        gain = self.ipc * self.ipc_bandwidth * speed / pitch_authority(turbine, "root_moment").at_min_pitch
        actuation = Actuation.of(turbine, self.design_context.actuators)
        # ROSCO adds its offset to the azimuth, ahead of the harmonic's factor.
        offsets = [
            (actuation.pitch_lag(n * speed) + n * speed / modes.blade_flap_frequency) / n for n in (1, 2)
        ]
        damping = 2 * self.fore_aft_damping * modes.fore_aft.frequency * modes.fore_aft.mass
        return {
            "IPC_KI": [gain, gain],
            "IPC_aziOffset": offsets,
            "FA_KI": self.tower_damper * damping / pitch_authority(turbine, "thrust").at_min_pitch,
            "FA_HPFCornerFreq": 0.4 * modes.fore_aft.frequency,
            "FA_IntSat": 0.0873,
        }


def _distribution() -> importlib.metadata.Distribution:
    try:
        return importlib.metadata.distribution("rosco")
    except importlib.metadata.PackageNotFoundError:
        raise InputError(
            'ROSCO is not installed. In a clone of openfast-ctrl, run: pip install ".[rosco]"'
        ) from None


def _turbine_parameters(turbine: Turbine) -> dict[str, float]:
    operation, modes = turbine.operation, modal_properties(turbine)
    return {
        "rotor_inertia": modes.rotor_inertia,
        "rated_rotor_speed": operation.rated_rotor_speed,
        "v_min": operation.cut_in_wind,
        "v_rated": rated_wind_speed(turbine),
        "v_max": operation.cut_out_wind,
        "max_pitch_rate": operation.max_pitch_rate,
        "max_torque_rate": operation.max_torque_rate,
        "rated_power": operation.rated_power,
        "bld_edgewise_freq": modes.blade_edge_frequency,
        "bld_flapwise_freq": modes.blade_flap_frequency,
        "TSR_operational": best_power_point(turbine)[0],
    }


def _toolbox_turbine(turbine: Turbine, parameters: dict[str, float], folder: Path) -> Any:
    """What the toolbox would read from a deck, with our rotor tables in place of its own."""
    from rosco.toolbox.turbine import RotorPerformance
    from rosco.toolbox.turbine import Turbine as ToolboxTurbine

    model, drivetrain, tables = ToolboxTurbine(parameters), turbine.drivetrain, rotor_tables(turbine)
    tables.write(folder / _TABLE_FILE)
    model.TurbineName, model.TowerHt, model.rho, model.rotor_radius = (
        turbine.name,
        turbine.tower.height,
        turbine.air_density,
        turbine.radius,
    )
    model.Ng, model.J, model.rated_torque = (
        drivetrain.gear_ratio,
        modal_properties(turbine).drivetrain_inertia,
        turbine.rated_generator_torque,
    )
    model.GenEff, model.GBoxEff = 100 * drivetrain.generator_efficiency, 100 * drivetrain.gearbox_efficiency
    model.pitch_initial_rad, model.TSR_initial = tables.pitch, tables.tip_speed_ratio
    for name, table in (("Cp", tables.cp), ("Ct", tables.ct), ("Cq", tables.cq)):
        setattr(model, f"{name}_table", table)
        setattr(model, name, RotorPerformance(table, tables.pitch, tables.tip_speed_ratio))
    return model
