"""The `openfast-ctrl` command. Each subcommand is a module with a function named `command`."""

import io
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

from openfast_ctrl import __version__
from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, RunError

COMMANDS = (
    "run",
    "compare",
    "linearize",
    "export",
    "upgrade",
    "wind",
    "forecast",
    "fatigue",
    "reproduce",
    "tune",
    "cache",
    "list",
    "doctor",
)


def _options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Run wind-turbine controllers on OpenFAST, and compare their fatigue and energy."""
    if version:
        print(f"openfast-ctrl {__version__}")
        raise typer.Exit


def _application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_options)
    for name in COMMANDS:
        app.command(name)(import_module(f"{__name__}.{name}").command)
    return app


def _format_warning(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> str:
    label = "Warning" if issubclass(category, OpenfastCtrlWarning) else category.__name__
    return f"{label}: {message}\n"


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when a run failed, 2 on bad input and 130 on Ctrl-C."""
    warnings.formatwarning = _format_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the console cannot show must not end the job
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _application()(arguments, prog_name="openfast-ctrl")
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
