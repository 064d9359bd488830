"""One case's whole control step: feeds, companions, sensors, law and actuators, as a `Discon`."""

import json
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from openfast_ctrl.discon.chain import Chain
from openfast_ctrl.discon.host import install_shim
from openfast_ctrl.discon.interface import PRINT_FILE, EntryPoint, InstalledLibrary
from openfast_ctrl.discon.library import OutsideLibrary
from openfast_ctrl.discon.python_law import python_stage
from openfast_ctrl.discon.stages import Feed, FeedStage, LibraryStage, PythonStage, Stage
from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.runtime.base import Controller
from openfast_ctrl.runtime.choice import ControllerChoice
from openfast_ctrl.runtime.outcome import OUTCOME_FILE, recording_failure
from openfast_ctrl.runtime.preview import mounted
from openfast_ctrl.runtime.recipe import Recipe, write_recipe
from openfast_ctrl.runtime.user_code import own_traceback
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.wind.fields import Wind

_HOST_MODULE = "openfast_ctrl.runtime.hosting"


@dataclass(frozen=True)
class ControlSystem:
    choice: ControllerChoice
    turbine: Turbine
    feeds: Sequence[Feed] = ()
    log_step: float = 0.05

    @classmethod
    def for_run(
        cls, choice: ControllerChoice, turbine: Turbine, wind: Wind, duration: float, log_step: float = 0.05
    ) -> "ControlSystem":
        """Work out what must be known before the run, such as the lidar's preview."""
        with _as_run_error(), redirect_stdout(sys.stderr), mounted(choice.hardware.sensors.lidar):
            controller = choice.create(turbine)
            feeds = controller.feeds(turbine, wind, duration) if isinstance(controller, Controller) else ()
        return cls(choice, turbine, tuple(feeds), log_step)

    def install(self, folder: Path) -> InstalledLibrary:
        if self.needs_host:
            write_recipe(Recipe(self.choice, self.turbine, self.feeds, self.log_step), folder)
            return install_shim(folder, _HOST_MODULE)
        return self.choice.create(self.turbine).install(folder)

    @property
    def needs_host(self) -> bool:
        """Only a bare library goes straight into a deck."""
        return not self.choice.is_library or self._actuated or not self.choice.hardware.sensors.ideal

    @contextmanager
    def load(self, folder: Path, capture_prints: bool = True) -> Iterator[EntryPoint]:
        folder = folder.absolute()
        printing = partial(_printing_to, folder / PRINT_FILE) if capture_prints else nullcontext
        with ExitStack() as stack:
            with recording_failure(folder), printing(), _as_run_error():
                controller = self.choice.create(self.turbine)
                if isinstance(controller, OutsideLibrary):
                    entry = stack.enter_context(controller.load(folder))
                    infile = entry.infile.tobytes().rstrip(b"\0")
                    law = LibraryStage("library", {}, {}, address=entry.address, input_file=infile)
                    stages = self._with_hardware([law])
                else:
                    stages = self._stages(controller)
            if not self.needs_host:
                yield entry
                return
            with recording_failure(folder):
                chain = Chain(stages, self.log_step, folder)
                stack.callback(chain.close)
                if any(isinstance(stage, PythonStage) for stage in stages):
                    stack.enter_context(printing())
                    stack.enter_context(_deferring_interrupt(chain))
                try:
                    yield chain.entry
                finally:
                    if chain.error:
                        with _as_run_error(chain.time):
                            raise chain.error
                with _as_run_error(chain.time):
                    summary = controller.finish(folder) if isinstance(controller, Controller) else None
                    outcome = json.dumps(
                        {"summary": dict(summary or {})}, default=lambda value: value.tolist()
                    )
                (folder / OUTCOME_FILE).write_text(outcome)

    def stages(self) -> list[Stage]:
        """A fresh chain, for a controller that is not a library."""
        with _as_run_error(), redirect_stdout(sys.stderr):
            return self._stages(self.choice.create(self.turbine))

    def _stages(self, controller: Any) -> list[Stage]:
        if isinstance(controller, Controller):
            companions, law = controller.companions(self.turbine), controller.stages(self.turbine)
        else:
            getattr(controller, "start", lambda turbine: None)(self.turbine)
            companions, law = (), [python_stage(controller)]
        fastest = min(stage.sample_time for stage in (*companions, *law))
        feeds = [FeedStage(feed, fastest) for feed in self.feeds]
        return [*feeds, *companions, *self._with_hardware(law)]

    def _with_hardware(self, law: Sequence[Stage]) -> list[Stage]:
        hardware = self.choice.hardware
        before = [] if hardware.sensors.ideal else [hardware.sensors.stage()]
        return [*before, *law, *([hardware.actuators.stage(self.turbine)] if self._actuated else [])]

    @property
    def _actuated(self) -> bool:
        return bool(self.choice.design_context.actuators.enabled)


@contextmanager
def _as_run_error(time: float | None = None) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError):
        raise
    except (Exception, SystemExit) as error:
        raise RunError(f"The controller raised an exception.\n{own_traceback(error)}", time) from error


@contextmanager
def _printing_to(file: Path) -> Iterator[None]:
    with file.open("a", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        yield


@contextmanager
def _deferring_interrupt(chain: Chain) -> Iterator[None]:
    """Ctrl-C that lands as C enters Python would be printed and lost, so the chain is told of it too."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupt(*arguments: Any) -> None:
        chain.error = KeyboardInterrupt()
        raise chain.error

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
