"""OpenFAST's own trim and linearization of one operating point."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.discon.interface import InstalledLibrary
from openfast_ctrl.errors import InputError, RunError, warn
from openfast_ctrl.linear.aeroelastic import has_model, linear_model, whole_model
from openfast_ctrl.linear.feedback import Feedback
from openfast_ctrl.linear.lin_files import find_cases, read_model
from openfast_ctrl.linear.model import LinearModel, Point
from openfast_ctrl.linear.systems import transfer
from openfast_ctrl.plants.interface import Scenario, Start
from openfast_ctrl.plants.openfast.failures import explain
from openfast_ctrl.plants.openfast.plant import LOG_FILE, STALL_SECONDS, OpenFastPlant
from openfast_ctrl.plants.openfast.setup import write_deck
from openfast_ctrl.support.processes import StalledError, run_program
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.steady import held_point
from openfast_ctrl.turbine.structure import blade_beam
from openfast_ctrl.units import DEGREE
from openfast_ctrl.wind.fields import uniform_wind

# With three like blades, four azimuths a quarter turn apart stand for twelve. From 15° none is at the tower.
AZIMUTHS, FIRST_AZIMUTH_DEG = 4, 15
LONGEST_TRIM = 600.0  # s
_TOLERANCE = 1e-4
# Of the trim's speed loop (rad/s). It is an integrator alone before 5.0, and so must be slower there.
_TRIM_FREQUENCY = {False: 0.08, True: 0.2}
_PROPORTIONAL_STEPS = 1000
_TRIM_DAMPING = 0.06  # of critical
_SENSORS = ("LSSTipMys", "LSSTipMzs", "NcIMURAxs", "NcIMURAys", "NcIMURAzs")
# Module -> key -> the values that OpenFAST can linearize, of which the first stands in for any other.
_LINEAR_FORMS: dict[str, dict[str, tuple[int, ...]]] = {
    "SeaState": {"WaveMod": (0,), "WaveDirMod": (0,), "ConstWaveMod": (0,)},
    "HydroDyn": {
        **dict.fromkeys(("WaveMod", "WaveDirMod", "MnDrift", "NewmanApp", "DiffQTF", "SumQTF"), (0,)),
        **dict.fromkeys(("ExctnMod", "RdtnMod"), (0, 2)),
    },
}


@dataclass(frozen=True)
class OpenFastLinearizer:
    plant: OpenFastPlant
    turbine: Turbine
    deck: Path | None = None
    overrides: Mapping[str, str] = field(default_factory=dict)
    wake: str = "dynamic"
    airfoil: str = "dynamic"

    def model(self, point: Point, folder: Path) -> LinearModel:
        """Trim to the point's rotor speed, by pitch if it is off its stop and by torque otherwise.

        At a rotor speed of 0 the rotor is held. `folder` is left with the deck, the log and the `.lin` files.
        """
        if self.turbine.rotor.blades != 3 and point.rotor_speed:
            raise InputError(
                "The multi-blade transform needs three blades. Linearize two blades parked (--parked)."
            )
        folder.mkdir(parents=True, exist_ok=True)
        main, log = self._write(point, folder), folder / LOG_FILE
        try:
            code = run_program([self.plant.executable, main.name], log, stall_seconds=3 * STALL_SECONDS)
        except StalledError:
            raise RunError(
                f"OpenFAST hung while it linearized at {point.wind_speed:g} m/s. See {log}"
            ) from None
        said = log.read_text(errors="replace")
        if code or "encountered an error" in said:
            raise explain(log, code, self.plant.release)
        if not any(main.parent.glob("*.lin")):
            raise RunError(f"OpenFAST wrote no linearization at {point.wind_speed:g} m/s. See {log}")
        if "Steady state not found" in said:
            warn(
                f"OpenFAST found no steady state at {point.wind_speed:g} m/s, and linearized where it stood."
            )
        return read_model(find_cases([main.parent])[0])

    def _write(self, point: Point, folder: Path) -> Path:
        turbine = self.turbine
        start = Start(0.0, point.pitch)
        if point.rotor_speed:
            held = held_point(turbine, point.wind_speed, point.rotor_speed, point.pitch)
            start = Start(
                **{name: getattr(held, name) for name in Start.__dataclass_fields__ if hasattr(held, name)}
            )
        wind = uniform_wind([0.0], turbine.hub_height, 2 * turbine.radius, "Steady", speed=point.wind_speed)
        scenario = Scenario(
            turbine,
            wind,
            LONGEST_TRIM,
            start,
            channels=_SENSORS,
            deck=self.deck,
            deck_overrides=self.overrides,
        )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            main = write_deck(scenario, InstalledLibrary("unused", "unused"), folder, self.plant.release)
        for warning in caught:  # no controller runs here
            if not any(word in str(warning.message) for word in ("ServoDyn", "actuator")):
                warnings.warn(warning.message, stacklevel=2)
        deck = Deck(main)
        deck["InflowWind"].set(WindType=1, HWindSpeed=point.wind_speed, RefHt=turbine.hub_height, PLExp=0)
        _set_present(deck, "InflowWind", SensorType=0)
        self._set_trim(deck, point)
        self._set_aerodynamics(deck, point)
        for module in _LINEAR_FORMS.keys() & deck.active_modules:
            file = deck[module]
            for key, allowed in _LINEAR_FORMS[module].items():
                if key in file and file.text(key) not in map(str, allowed):
                    warn(
                        f"OpenFAST cannot linearize {module}.{key}={file.text(key)}, so it is {allowed[0]} here."
                    )
                    file.set(**{key: allowed[0]})
        deck.save()
        return main

    def _set_trim(self, deck: Deck, point: Point) -> None:
        turbine, main, modes = self.turbine, deck["Fst"], modal_properties(self.turbine)
        by_pitch = bool(point.rotor_speed) and point.pitch > turbine.operation.min_pitch + DEGREE
        gain = self._trim_gain(point, "pitch" if by_pitch else "torque", main.number("DT"))
        main.set(Linearize=True, CalcSteady=True, TrimCase=3 if by_pitch else 2, TrimTol=_TOLERANCE)
        main.set(TrimGain=gain, NLinTimes=AZIMUTHS, Bld_Kdmp=0, SttsTime=10)
        # A damper at each node acts until the trim ends. A first mode's shape has a mean square of about 0.2.
        structure, scale = deck["ElastoDyn"], 2 * _TRIM_DAMPING / 0.2
        main.set(
            Twr_Kdmp=scale * modes.fore_aft.frequency * modes.fore_aft.mass / structure.number("TwrNodes")
        )
        if main.number("CompElast") == 1:
            edge = modes.blade_edge_frequency * blade_beam(turbine).modal_mass[-1, -1]
            main.set(Bld_Kdmp=scale * float(edge) / structure.number("BldNodes"))
        main.set(LinInputs=1, LinOutputs=1, LinOutJac=False, LinOutMod=False, OutFmt="ES16.8E3", WrVTK=0)
        deck["ElastoDyn"].set(
            Azimuth=FIRST_AZIMUTH_DEG if point.rotor_speed else 0, GenDOF=bool(point.rotor_speed)
        )
        # The simple torque law, with its rated speed far below the rotor's, is a constant torque.
        deck["ServoDyn"].set(PCMode=0, VSContrl=1, VS_RtGnSp=1e-3, VS_RtTq=max(point.torque, 0.0), VS_Rgn2K=0)
        deck["ServoDyn"].set(VS_SlPc=10, GenModel=1, HSSBrMode=0, YCMode=0)
        pitches = {f"PitNeut{blade}": point.pitch / DEGREE for blade in "123"}
        _set_present(deck, "ServoDyn", AfCmode=0, CCmode=0, **pitches)
        if not point.rotor_speed:  # there is no speed to trim, and the simple law takes none below zero
            main.set(CalcSteady=False, NLinTimes=1, LinTimes=0, TMax=main.number("DT_Out"))
            deck["ServoDyn"].set(
                VSContrl=0, TimGenOn=LONGEST_TRIM, SIG_SlPc=1, SIG_SySp=1, SIG_RtTq=1, SIG_PORt=2
            )

    def _trim_gain(self, point: Point, drive: str, dt: float) -> float:
        """ServoDyn adds this times the speed error at every step, and from 5.0 has a proportional term too.

        It has no filter, so on a flexible rotor the gain must stay well below that which excites a blade mode.
        """
        if not (point.rotor_speed and has_model(self.turbine)):
            return 1.0
        wake = "dynamic" if self.wake == "dynamic" else "equilibrium"
        model = linear_model(self.turbine, *point[:3], wake=wake, airfoil=self.airfoil)
        proportional = _PROPORTIONAL_STEPS * (self.plant.release >= (5, 0))
        frequency = _TRIM_FREQUENCY[bool(proportional)]
        gain = frequency * dt / abs(model.response(frequency, "RotSpeed", drive).item())
        law = transfer([proportional, 1 / dt], [1, 0])
        safe = (
            g
            for g in gain * 0.7 ** np.arange(10)
            if Feedback(model, {(drive, "RotSpeed"): 1.5 * g * law}).stable
        )
        return float(next(safe, gain / 10))

    def _set_aerodynamics(self, deck: Deck, point: Point) -> None:
        """AeroDyn linearizes only the continuous forms of its wake and airfoil models."""
        aero, turbine = deck["AeroDyn"], self.turbine
        older = "Wake_Mod" not in aero
        wake_key, airfoil_key = ("WakeMod", "UAMod") if older else ("Wake_Mod", "UA_Mod")
        if aero.number(wake_key) == 3:
            raise InputError(f"OpenFAST cannot linearize a free wake. Use --deck-set AeroDyn.{wake_key}=1.")
        lagging = aero.number("WakeMod") == 2 if older else aero.number("DBEMT_Mod") > 0
        frozen = aero.flag("FrozenWake") if older else aero.number("DBEMT_Mod") < 0
        wake = self.wake if self.wake != "dynamic" or lagging else "frozen" if frozen else "equilibrium"
        unsteady = aero.number("AFAeroMod") == 2 if older else aero.number("UA_Mod") > 0
        unsteady = unsteady and self.airfoil == "dynamic" and bool(point.rotor_speed)
        if not point.rotor_speed:  # momentum theory does not hold for a rotor that stands
            wake = "equilibrium"
            aero.set(**{wake_key: 0})
        if wake == "dynamic" and aero.number("DBEMT_Mod") == 2:
            aero.set(tau1_const=_wake_time_constant(turbine, point))
        if unsteady and aero.number(airfoil_key) not in (4, 5, 6):
            warn(
                f"OpenFAST cannot linearize AeroDyn.{airfoil_key}={aero.text(airfoil_key)}, so model 4 stands in."
            )
            aero.set(**{airfoil_key: 4})
        if older:
            aero.set(DBEMT_Mod=3, FrozenWake=wake == "frozen", AFAeroMod=1 + unsteady)
            aero.set(WakeMod=int(aero.number("WakeMod") > 0) + (wake == "dynamic"))
        else:
            aero.set(DBEMT_Mod={"dynamic": 3, "equilibrium": 0, "frozen": -1}[wake])
            aero.set(UA_Mod=int(aero.number("UA_Mod")) * unsteady)
        if aero.flag("NacelleDrag"):
            warn("OpenFAST cannot linearize the nacelle's drag, so AeroDyn.NacelleDrag is False here.")
            aero.set(NacelleDrag=False)
        if not point.wind_speed and not point.rotor_speed:
            deck["Fst"].set(CompAero=0, CompInflow=0)


def _wake_time_constant(turbine: Turbine, point: Point) -> float:
    """Øye's τ₁ at this point. DBEMT_Mod 2 works it out as it goes, and so does the aeroelastic plant."""
    model = whole_model(turbine, *point[:3])[0]
    return float(-1 / np.diag(model.a)[model.among("wake_reduced")].mean())


def _set_present(deck: Deck, module: str, **values: float) -> None:
    """Set those of the keys that this release has."""
    deck[module].set(**{key: value for key, value in values.items() if key in deck[module]})
