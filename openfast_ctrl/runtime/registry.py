"""Controllers by name: the built-in ones, and those that other packages register."""

from importlib import import_module
from importlib.metadata import entry_points

from openfast_ctrl.errors import InputError, unknown

ENTRY_POINT_GROUP = "openfast_ctrl.controllers"

# Modules load only when their controller is asked for.
BUILT_IN = {
    "baseline": "baseline:Baseline",
    "stc": "baseline:StandardTorqueControl",
    "ipc": "ipc:IndividualPitchControl",
    "rosco": "rosco:Rosco",
    "empc": "mpc.empc:EconomicMpc",
    "cempc": "mpc.cempc:ConvexEconomicMpc",
    "cempc-ipc": "mpc.cempc_ipc:ConvexEconomicIpc",
    "fatigue-mpc": "fatigue_mpc.controller:FatigueMpc",
    "dprc": "tip_speed.dprc:DynamicProgrammingControl",
    "gmotc": "tip_speed.gain_modified:GainModifiedControl",
    "agmotc": "tip_speed.gain_modified:AdaptiveControl",
    "agmotc-star": "tip_speed.gain_modified:ResonanceAvoidingControl",
    "h2-pitch": "h2_pitch:H2Pitch",
    "vrg": "vrg:VariableRatioGearbox",
    "low-noise": "low_noise:LowNoise",
    "apc": "grid.tracking:ActivePowerControl",
    "pitch-control-2": "grid.tracking:PitchControl2",
    "ttc": "grid.tracking:TorqueTrackingControl",
    "frequency-support": "grid.frequency_support:FrequencySupport",
}


def controller_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *(point.name for point in entry_points(group=ENTRY_POINT_GROUP))]))


def controller_class(name: str) -> type:
    if name.lower() in BUILT_IN:
        module, _, attribute = BUILT_IN[name.lower()].partition(":")
        return getattr(import_module(f"openfast_ctrl.controllers.{module}"), attribute)
    for point in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            return point.load()
        except Exception as error:
            raise InputError(f"The controller '{name}' ({point.value}) does not import: {error!r}") from error
    raise unknown("controller", name, controller_names())
