"""InflowWind, and the wind files that it names."""

from openfast_ctrl.decks.upgrade.document import Document
from openfast_ctrl.decks.upgrade.labels import free_labels
from openfast_ctrl.decks.upgrade.sources import Sources

_LIDAR = """
    LIDAR Parameters
    0       | SensorType          | 0: no lidar; 1: single points; 2: continuous wave; 3: pulsed
    0       | NumPulseGate        | Range gates of a pulsed lidar
    30      | PulseSpacing        | Distance between them (m)
    1       | NumBeam             | Beams of a single-point lidar
    -200    | FocalDistanceX      | Each beam's focus, downwind of the hub (m)
    0       | FocalDistanceY      | The same, to the side (m)
    0       | FocalDistanceZ      | The same, upward (m)
    0, 0, 0 | RotorApexOffsetPos  | The lidar's place, from the hub (m)
    10      | URefLid             | Mean wind speed that the lidar assumes (m/s)
    0.25    | MeasurementInterval | Time between measurements (s)
    False   | LidRadialVel        | True gives the speed along the beam, and False that along x
    1       | ConsiderHubMotion   | 1 lets the hub's motion show in the measurement
"""
_WIND_TYPES = {"FileName_Uni": 2, "FileName_BTS": 3, "FileName_u": 5, "FileName_v": 5, "FileName_w": 5}
_BLADED, _BLADED_NATIVE = 4, 7


def upgrade(sources: Sources, inflow: Document) -> None:
    free_labels(inflow)
    inflow.add(
        "PropagationDir",
        """0 | VFlowAng | Upward tilt of the wind (deg)
        False | VelInterpCubic | True interpolates cubically in time; False linearly, as before 3.5""",
    )
    inflow.add(inflow.above("SumPrint") - 1, _LIDAR)
    kind = inflow.number("WindType")
    for key, wind_type in _WIND_TYPES.items():
        sources.data(inflow, inflow.text(key), kind == wind_type, bulky=True)
    if kind == _BLADED_NATIVE:
        sources.settings(inflow, inflow.text("FilenameRoot"))
    else:
        sources.family(inflow, inflow.text("FilenameRoot"), kind == _BLADED, bulky=True)
