"""ServoDyn, its structural controllers, and the files of a controller library."""

import math
from pathlib import Path

from openfast_ctrl.decks.upgrade.channels import remove_foreign_channels
from openfast_ctrl.decks.upgrade.document import V5_0, Document
from openfast_ctrl.decks.upgrade.labels import free_labels
from openfast_ctrl.decks.upgrade.sources import Sources, tidy
from openfast_ctrl.support.text import find_file

_FLOW_CONTROL = """
    AERODYNAMIC FLOW CONTROL
    0 | AfCmode   | 0: none; 1: a cosine; 4: from Simulink; 5: from the library
    0 | AfC_Mean  | The cosine's mean
    0 | AfC_Amp   | Its amplitude
    0 | AfC_Phase | Its phase, from the blade's azimuth (deg)
"""
_CABLE_CONTROL = """
    CABLE CONTROL
    0 | CCmode | 0: none; 4: from Simulink; 5: from the library
"""
_USER_ROUTINE, _LIBRARY = 3, 5
# OpenFAST's own sample routines open these in the folder where it runs.
_USER_FILES = {"PCMode": "pitch.ipt", "VSContrl": "spd_trq.dat"}
_FOREIGN_CHANNEL = "(?:Gen|Rot)Speed|BldPitch[123]"  # ElastoDyn's, and easily taken for ServoDyn's
_MODES = ("PCMode", "VSContrl", "HSSBrMode", "YCMode", "AfCmode", "CCmode")
# StC_DOF_MODE before and since 5.0: liquid column, prescribed force, force from the library.
_NEW_DOF_MODES = {3: 5, 4: 6, 5: 7}
_PRESCRIBED_FORCE = 4
# The share of the last pitch demand that the filter must keep over a step for its start to be worth a word.
_NOTABLE_MEMORY = 0.01


def upgrade(sources: Sources, servo: Document, structure: Document) -> None:
    free_labels(servo)
    servo.line("NumBStC")
    _neutral_pitch(sources, servo, structure)
    servo.add("NacYawF", _FLOW_CONTROL)
    servo.add("SStCfiles|SStCfile", _CABLE_CONTROL)
    for part in "BNTS":
        line = servo.below(f"Num{part}StC", 1)[0]
        for index, name in enumerate(servo.values(line)):
            sources.module(servo, line, _structural_control, index < servo.number(f"Num{part}StC"), name=name)
    remove_foreign_channels(servo, "TStart", _FOREIGN_CHANNEL)
    _controller_files(sources, servo)
    for mode, name in _USER_FILES.items():
        if servo.number(mode) == _USER_ROUTINE and find_file(name, sources.main.path.parent):
            sources.data(sources.main, name)


def _neutral_pitch(sources: Sources, servo: Document, structure: Document) -> None:
    """Without pitch control the blades used to stay where they started. Since 5.0 they go to `PitNeut`."""
    starts = [structure.text(f"BlPitch{blade}|BlPitch") for blade in (1, 2, 3)]
    lines = [
        *(
            f"{start} | PitNeut({k}) | Blade {k}'s pitch while it is not controlled (deg)"
            for k, start in enumerate(starts, 1)
        ),
        *(f"0 | PitSpr({k}) | Stiffness of pitch drive {k}, for PitchDOF (N-m/rad)" for k in (1, 2, 3)),
        *(f"0 | PitDamp({k}) | Damping of pitch drive {k}, for PitchDOF (N-m s/rad)" for k in (1, 2, 3)),
    ]
    if not servo.add("TPCOn", "\n".join(lines), V5_0):
        return
    if servo.number("PCMode") == 0 or servo.number("TPCOn") > 0:
        servo.assumptions.append(
            "PitNeut is ElastoDyn's BlPitch, and holds the blades in its place: change both together"
        )
    memory = math.exp(
        -2 * math.pi * servo.number("DT", sources.main.number("DT")) * max(0, servo.number("BPCutoff"))
    )
    if servo.number("PCMode") == _LIBRARY and memory > _NOTABLE_MEMORY:
        servo.assumptions.append(
            "5.0 starts the BPCutoff filter from 0, so the pitch dips at the start of a run"
        )


def _structural_control(sources: Sources, stc: Document) -> None:
    stc.add("StC_Z_DSP", '"none" | StC_Z_PreLd | Preload of the z spring: "none", "gravity" or a force (N)')
    stc.add("StC_CMODE", "0 | StC_CChan | The library's channel for this controller, for StC_CMODE 5")
    if stc.wants(V5_0, "StC_Omni_M" in stc, "StC_Omni_M"):
        stc.rename("StC_XY_M", "StC_Omni_M")
        if new := _NEW_DOF_MODES.get(int(stc.number("StC_DOF_MODE"))):
            stc.set("StC_DOF_MODE", new, "the same mode's new number")
    prescribed = _NEW_DOF_MODES[_PRESCRIBED_FORCE] if stc.to >= V5_0 else _PRESCRIBED_FORCE
    for line in stc.find_all("PrescribedForcesFile"):
        sources.data(stc, stc.text(line), stc.number("StC_DOF_MODE") == prescribed)


def _controller_files(sources: Sources, servo: Document) -> None:
    used = any(servo.number(mode) == _LIBRARY for mode in _MODES)
    library, settings = servo.text("DLL_FileName"), servo.text("DLL_InFile")
    # An installed library stays where it is, since it may need others that lie beside it.
    if not (Path(library).is_absolute() and Path(library).is_file()):
        sources.data(servo, library, used, bulky=True)
    # Many libraries read no file, so one that is absent is not missed.
    sources.settings(servo, settings, used=False)
    if file := find_file(settings, servo.path.parent):
        # The DTU controller opens its pitch table by a name that no file states.
        sources.copies |= dict.fromkeys(map(tidy, sorted(file.parent.glob("wpdata.*"))), False)
