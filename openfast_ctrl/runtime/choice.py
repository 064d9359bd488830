"""Which controller a user asked for: a name, `file.py:Class`, a library, a class or an object."""

import dataclasses
import hashlib
import inspect
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
from pydantic_core import to_jsonable_python

from openfast_ctrl.discon.library import OutsideLibrary
from openfast_ctrl.errors import InputError
from openfast_ctrl.runtime.base import Controller, LibraryController, NativeController
from openfast_ctrl.runtime.context import DesignContext, Hardware
from openfast_ctrl.runtime.registry import controller_class, controller_names
from openfast_ctrl.runtime.settings import checked_settings, constructor_arguments
from openfast_ctrl.runtime.user_code import class_from_file, source_files
from openfast_ctrl.support.paths import source_fingerprint
from openfast_ctrl.support.text import existing_file
from openfast_ctrl.support.validation import nest
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady import OperatingPoint, held_point, operating_point

_PYTHON_FILE = re.compile(r"(.*\.py)(?::(\w*))?", re.IGNORECASE | re.DOTALL)
# The folders whose code shapes what a controller does.
CONTROL_CODE = (
    "controllers",
    "blocks",
    "systems",
    "runtime",
    "forecasting",
    "wind",
    "noise",
    "discon",
    "turbine",
)


@dataclass(frozen=True)
class ControllerChoice:
    """A recipe for a fresh controller. It pickles, so it can travel to another process.

    `source` is a registered name, an absolute `file.py:Class`, a library, or a pickled class or object.
    """

    label: str
    source: str | OutsideLibrary | bytes
    settings: Mapping[str, Any]
    hardware: Hardware

    @property
    def is_library(self) -> bool:
        """Whether it is compiled code that could crash or hang the process that calls it."""
        if isinstance(self.source, OutsideLibrary):
            return True
        target = self._target()
        return isinstance(target, type) and issubclass(target, LibraryController)

    @property
    def files(self) -> list[Path]:
        """The user's files that shape its results, those that its settings name included."""
        if isinstance(self.source, OutsideLibrary):
            return self.source.files
        named = [Path(v) for v in self.settings.values() if isinstance(v, str | Path) and os.path.isfile(v)]  # noqa: PTH113
        return [*source_files(self._target()), *named]

    @property
    def fingerprint(self) -> str:
        """A hash of its code, settings, sensors and actuators, for cache keys."""
        source = self.source
        if isinstance(source, OutsideLibrary):
            identity = source.entry
        elif isinstance(source, bytes):
            identity = hashlib.sha256(source).hexdigest()
        else:
            identity = source.rpartition(":")[2] + (self._target().version() if self.is_library else "")
        contents = [hashlib.sha256(file.read_bytes()).hexdigest() for file in self.files]
        parts = [
            identity,
            contents,
            self.describe()["settings"],
            source_fingerprint(*CONTROL_CODE),
        ]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]

    def describe(self) -> dict[str, Any]:
        """The name and the settings that were given, as JSON."""
        settings = {**self.settings, **self.hardware.model_dump(exclude_unset=True)}
        return {"name": self.label, "settings": to_jsonable_python(settings, fallback=_plain)}

    def create(self, turbine: Turbine) -> Any:
        """A fresh controller object, or an `OutsideLibrary`."""
        if isinstance(self.source, OutsideLibrary):
            return self.source
        target = self._target()
        if inspect.isfunction(target):
            return _Function(target)
        controller = target
        if isinstance(target, type):
            given = {"turbine": turbine} if "turbine" in constructor_arguments(target) else {}
            controller = target(**given, **checked_settings(target, self.settings, self.label))
        if isinstance(controller, Controller):
            object.__setattr__(controller, "design_context", self.design_context)  # it may be frozen
        return controller.library(turbine) if isinstance(controller, LibraryController) else controller

    @property
    def design_context(self) -> DesignContext:
        actuators = self.hardware.actuators
        if actuators.enabled is None:
            enabled = bool(actuators.model_fields_set) or not self.is_library
            actuators = actuators.model_copy(update={"enabled": enabled})
        return DesignContext(actuators, self.hardware.sensors)

    def steady_point(self, turbine: Turbine, wind_speed: float) -> OperatingPoint:
        """Where a run starts."""
        target = None if isinstance(self.source, OutsideLibrary) else self._target()
        cls = target if isinstance(target, type) else type(target)
        has_own = issubclass(cls, Controller) and cls.settles_at is not Controller.settles_at
        if has_own and (held := self.create(turbine).settles_at(turbine, wind_speed)):
            return held_point(turbine, wind_speed, *held)
        return operating_point(turbine, wind_speed)

    def _target(self) -> Any:
        if isinstance(self.source, bytes):
            return cloudpickle.loads(self.source)
        if python := _PYTHON_FILE.fullmatch(str(self.source)):
            return class_from_file(Path(python[1]), python[2])
        return controller_class(str(self.source))


class _Function:
    def __init__(self, step: Any) -> None:
        self.step = step


def choose_controller(
    controller: Any,
    settings: Mapping[str, Any] | None = None,
    controller_input: str | os.PathLike[str] | None = None,
    hardware: Hardware | None = None,
) -> ControllerChoice:
    """Find the controller and check its own settings."""
    values = nest(settings or {})
    if isinstance(controller, Controller) and dataclasses.is_dataclass(controller):
        own = {name: getattr(controller, name, None) for name in constructor_arguments(type(controller))}
        if own.keys() == vars(controller).keys():  # nothing but settings, so the class can make it again
            controller, values = type(controller), own | values
    label, source = _locate(controller, controller_input)
    choice = ControllerChoice(label, source, values, hardware or Hardware())
    if controller_input is not None and not isinstance(source, OutsideLibrary):
        raise InputError(f"A controller input file is for a compiled library; set up {label} with --set.")
    target = None if isinstance(source, OutsideLibrary) else choice._target()
    if isinstance(target, type):
        checked = checked_settings(target, values, label)
        paths = {name: path.absolute() for name, path in checked.items() if isinstance(path, Path)}
        choice = dataclasses.replace(choice, settings=checked | paths)
    elif values:
        raise InputError(
            f"{label} takes only sensors.* and actuators.* settings, not '{next(iter(values))}'."
        )
    if not (target is None or inspect.isfunction(target) or _has_law(target)):
        raise InputError(f"{label} is not a controller: it needs a method step(self, measured).")
    return choice


def _has_law(target: Any) -> bool:
    cls = target if isinstance(target, type) else type(target)
    if issubclass(cls, NativeController):
        return hasattr(cls, "law") or cls.stages is not NativeController.stages
    if issubclass(cls, Controller) and not issubclass(cls, LibraryController):
        return cls.step is not Controller.step or cls.stages is not Controller.stages
    return callable(getattr(target, "step", None))


def names_a_library(text: str) -> bool:
    is_path = Path(text).suffix or Path(text).name != text or os.path.lexists(text)
    return bool(is_path) and not _PYTHON_FILE.fullmatch(text) and text not in controller_names()


def _locate(controller: Any, controller_input: Any) -> tuple[str, str | OutsideLibrary | bytes]:
    if not isinstance(controller, str | os.PathLike):
        label = getattr(controller, "__name__", type(controller).__name__)
        try:
            return label, cloudpickle.dumps(controller)
        except Exception as error:
            raise InputError(
                f"{label} cannot be copied for each case ({error}). Open files and solvers in start()."
            ) from error
    text = os.fspath(controller).strip()
    if python := _PYTHON_FILE.fullmatch(text):
        file = existing_file(python[1], "controller file").absolute()
        name = python[2] or class_from_file(file, None).__name__
        return f"{file.name}:{name}", f"{file}:{name}"
    if not names_a_library(text):
        return text, text
    library = OutsideLibrary(Path(text).expanduser(), controller_input)
    library.check()
    return library.path.name, library


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)
