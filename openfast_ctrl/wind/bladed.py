"""Bladed's binary full-field `.wnd`, as InflowWind reads it.

The file holds fluctuations in units of their deviation. TurbSim's `.sum` beside it gives their scale and the
grid's height, and the mean profile is among them. Bladed's own files have no mean, and a scaling file adds it.
"""

import re
import struct
import warnings
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.support.text import find_file, fortran_float, read_text
from openfast_ctrl.support.types import Array
from openfast_ctrl.wind.boxes import Box, Placement, field_from_box, incline, tower_below
from openfast_ctrl.wind.fields import FullField

_NEW_FORMAT, _IMPROVED_VON_KARMAN = -99, 4
_MODEL_BYTES = {7: 8, 8: 64}  # after the header: the general Kaimal model's figures, and Mann's
_TOWER_HEADER = struct.Struct("<3f2i4f")
_COUNTS_PER_DEVIATION = 1000


class _Header(NamedTuple):
    components: int
    steps: int
    rows: int
    columns: int
    dx: float
    dy: float
    dz: float
    speed: float
    intensities: tuple[float, ...] = (0.0, 0.0, 0.0)
    """Percent, and 0 where the header has none."""


def is_bladed(file: Path) -> bool:
    with file.open("rb") as stream:
        start = stream.read(64)
    # As text, FE FF would mark UTF-16.
    marked = start[:2] == b"\xfe\xff" and not start[2::2].strip(b"\0")
    return int.from_bytes(start[:2], "little", signed=True) in (_NEW_FORMAT, -1, -2, -3) and not marked


def beside(file: Path, suffix: str) -> Path | None:
    return find_file(file.stem + suffix, file.parent)


def read_bladed(file: Path, placement: Placement) -> FullField:
    summary = beside(file, ".sum")
    if summary and not is_scaling_file(summary) and not placement.speed:
        if given := placement.given():
            raise InputError(
                f"its summary, {summary.name}, settles the wind, so wind.{given} cannot be given too."
            )
        return _with_summary(file, summary)
    if summary and is_scaling_file(summary) and not placement.given():
        return read_scaled(summary)
    if not (placement.speed and placement.turbulence):
        raise InputError(
            f"a Bladed field needs its summary, {file.stem}.sum, beside it. For one that Bladed made, give "
            "InflowWind's scaling file instead, or set wind.speed and the turbulence."
        )
    return field_from_box(_fluctuations(file), placement, f"Bladed field {file.name}")


def _unpack(stream: BinaryIO, layout: str) -> tuple[float, ...]:
    data = stream.read(struct.calcsize(layout))
    if len(data) < struct.calcsize(layout):
        raise InputError("it is incomplete: it ends inside its header.")
    # Seven digits undo float32, so that 0.1 m is 0.1 m.
    return tuple(
        float(f"{value:.7g}") if isinstance(value, float) else value for value in struct.unpack(layout, data)
    )


def _read_header(stream: BinaryIO) -> _Header:
    (first,) = _unpack(stream, "<h")
    if first != _NEW_FORMAT:
        dz, dy, dx, half, speed, rows, columns = _unpack(stream, "<5h10x2h" + "12x" * (first == -3))
        sizes = int(-first), int(2 * half), int(rows // 1000), int(columns // 1000)
        return _Header(*sizes, dx / 1000, dy / 1000, dz / 1000, speed / 10)
    model, intensities = int(_unpack(stream, "<h")[0]), [0.0] * 3
    if model == _IMPROVED_VON_KARMAN:
        components, *intensities = _unpack(stream, "<i12x3f")
    elif model in _MODEL_BYTES:
        (components,) = _unpack(stream, "<4xi")
    elif model in (1, 2, 3, 5):
        components = 1 if model < 3 else 3
    else:
        raise InputError(f"its turbulence model has the number {model}, which Bladed's format does not have.")
    layout = f"<3fif20x2i{24 * (components == 3) + _MODEL_BYTES.get(model, 0)}x"
    dz, dy, dx, half, speed, rows, columns = _unpack(stream, layout)
    return _Header(
        int(components), int(2 * half), int(rows), int(columns), dx, dy, dz, speed, tuple(intensities)
    )


def _read_grid(file: Path) -> tuple[_Header, Array]:
    """In deviations, with the shape (time, z, y, 3)."""
    with file.open("rb") as stream:
        header = _read_header(stream)
        sound = (
            np.isfinite([*header[:8], *header.intensities]).all() and min(header.dx, header.dy, header.dz) > 0
        )
        if not sound or min(header.steps, header.rows, header.columns) < 2 or not 1 <= header.components <= 3:
            raise InputError("it is damaged: its header gives no usable grid.")
        shape = header.rows, header.columns, header.components
        size = header.rows * header.columns * header.components
        # The header holds half the count, so an odd count shows only in the file's length.
        steps = min((file.stat().st_size - stream.tell()) // (2 * size), header.steps + 1)
        if steps < header.steps:
            raise InputError(f"it is incomplete: {header.steps} time steps expected, {steps} found.")
        grid = np.zeros((steps, *shape[:2], 3), np.float32)
        grid[..., : header.components] = np.fromfile(stream, "<i2", steps * size).reshape(steps, *shape)
    grid /= _COUNTS_PER_DEVIATION
    return header, grid


def _fluctuations(file: Path) -> Box:
    header, grid = _read_grid(file)
    grid[..., 1] *= -1  # Bladed's axes are left-handed
    return Box(grid, header.dx, header.dy, header.dz)


def _with_summary(file: Path, summary: Path) -> FullField:
    text = read_text(summary, "summary").upper()
    height = re.search(r"^\s*(\S+).*(?:HUB HEIGHT|ZHUB)", text, re.MULTILINE)
    scale = re.search(r"UBAR.*?=\s*(\S+).*" + r"\n.*?=\s*([^\s%]+).*" * 3, text)
    try:
        if not (height and scale):
            raise ValueError
        offset = re.search(r"HEIGHT OFFSET.*?=\s*(\S+)", rest := text[scale.end() :])
        hub, lowered, speed, *stated = map(
            fortran_float, (height[1], offset[1] if offset else "0", *scale.groups())
        )
    except ValueError:
        raise InputError(
            f"{summary.name} lacks the hub height, UBar or the three TI of a TurbSim summary."
        ) from None
    header, grid = _read_grid(file)
    if not (header.speed > 0 and abs(speed - header.speed) <= 0.1):
        raise InputError(
            f"it is for {header.speed:g} m/s, and {summary.name} for {speed:g}: they are no pair."
        )
    if re.search(r"^\s*\.?[TY].*CLOCKWISE", text[: height.start()], re.MULTILINE):
        grid = grid[:, :, ::-1].copy()
    intensities = np.where(np.array(header.intensities) > 0, header.intensities, stated)
    grid *= (header.speed * intensities / 100 * (1, -1 if "BLADED LEFT-HAND RULE" in rest else 1, 1)).astype(
        np.float32
    )
    grid[..., 0] += header.speed
    bottom = hub - lowered - header.dz * (header.rows - 1) / 2
    tower_file = beside(file, ".twr")
    tower = (
        _read_tower(tower_file, header, len(grid), bottom)
        if tower_file
        else tower_below(grid, bottom, header.dz)
    )
    layout = float(f"{header.dx / header.speed:.6g}"), header.dy, header.dz, bottom, header.speed, hub
    return FullField(grid, tower, *layout, "PERIODIC" in rest, f"Bladed field {file.name}")


def _read_tower(file: Path, header: _Header, steps: int, bottom: float) -> Array:
    with file.open("rb") as stream:
        dz, dx, top, count, points, speed, *intensities = _unpack(stream, _TOWER_HEADER.format)
        same = np.allclose((dz, dx, top, speed), (header.dz, header.dx, bottom, header.speed), 1e-3, 1e-3)
        if (
            not same
            or count != steps
            or file.stat().st_size < _TOWER_HEADER.size + 6 * steps * points
            or points < 0
        ):
            raise InputError(f"the tower points in {file.name} are incomplete, or belong to another field.")
        counts = np.fromfile(stream, "<i2", 3 * steps * int(points)).reshape(steps, -1, 3)
    return (speed * ((1, 0, 0) + counts * np.array(intensities) / 100 / _COUNTS_PER_DEVIATION)).astype(
        np.float32
    )


def _scaling(file: Path) -> dict[str, str]:
    pairs = re.findall(
        r"""^\s*([A-Za-z_]+)\s+("[^"]*"|'[^']*'|\S+)""", read_text(file, "wind file"), re.MULTILINE
    )
    return {key.upper(): value.strip("\"'") for key, value in pairs}


def is_scaling_file(file: Path) -> bool:
    return file.stat().st_size < 100_000 and {"UBAR", "WINDF"} <= _scaling(file).keys()


def scaled_field_file(file: Path) -> Path:
    name = _scaling(file)["WINDF"]
    if (field := find_file(name, file.parent)) is None:
        raise InputError(f"the field that it names, {name}, does not exist.")
    return field


def read_scaled(file: Path) -> FullField:
    """From InflowWind's scaling file for a field that Bladed made (its `WindType` 7)."""
    words = {"VLINSHEAR": "0", "HLINSHEAR": "0", "XOFFSET": "0"} | _scaling(file)

    def number(key: str) -> float:
        try:
            return fortran_float(words[key])
        except (KeyError, ValueError):
            raise InputError(f"{key} is missing, or is no number.") from None

    if number("VLINSHEAR") or number("HLINSHEAR"):
        raise InputError(
            "VLINSHEAR and HLINSHEAR are not supported. Set them to 0, or use --wind deck on OpenFAST."
        )
    deviations = tuple(number(key) * number("UBAR") for key in ("TI", "TI_V", "TI_W"))
    placement = Placement(number("UBAR"), number("REFHT"), number("WSHEAR"))
    placement = replace(placement, deviations=deviations, offset=number("XOFFSET"))
    field = field_from_box(
        _fluctuations(scaled_field_file(file)), placement, f"Bladed field {words['WINDF']}"
    )
    if number("FLINC") or number("WDIR"):
        incline(number("FLINC"), -number("WDIR"), field.velocity, field.tower)
        warnings.warn(
            f"{file}: FLINC and WDIR turn the velocities, as TurbSim's flow angles do. InflowWind turns the grid too.",
            OpenfastCtrlWarning,
            stacklevel=2,
        )
    return field


def write_bladed(field: FullField, path: Path) -> None:
    """The `.wnd`, its `.sum`, and a `.twr` if there are tower points."""
    steps, rows, columns, _ = field.velocity.shape
    speed, mean = field.mean_speed, np.array([field.mean_speed, 0, 0], np.float32)
    both = [part for part in (field.velocity, field.tower) if part.size]
    reach = np.max(
        [np.maximum(p.reshape(-1, 3).max(0) - mean, mean - p.reshape(-1, 3).min(0)) for p in both], axis=0
    )
    # The scale is the deviation at the centre, unless 16 bits would then be too few.
    deviations = np.maximum(
        field.velocity[:, rows // 2, columns // 2].std(axis=0), np.maximum(reach / 32, 1e-3)
    )
    intensities = np.round(100 * deviations.astype(float) / speed, 4)
    counts = (_COUNTS_PER_DEVIATION * 100 / (intensities * speed)).astype(np.float32)
    centre, dx = field.bottom + field.dz * (rows - 1) / 2, speed * field.dt
    with path.open("wb") as file:
        file.write(
            struct.pack("<2hi6f", _NEW_FORMAT, _IMPROVED_VON_KARMAN, 3, 45, 0.03, centre, *intensities)
        )
        file.write(struct.pack("<3fif20x2i24x", field.dz, field.dy, dx, steps // 2, speed, rows, columns))
        for block in np.array_split(field.velocity, max(steps // 256, 1)):
            file.write(
                np.rint((block - mean) * counts * np.array([1, -1, 1], np.float32)).astype("<i2").tobytes()
            )
    if field.tower.size:
        header = _TOWER_HEADER.pack(
            field.dz, dx, field.bottom, steps, field.tower.shape[1], speed, *intensities
        )
        path.with_suffix(".twr").write_bytes(
            header + np.rint((field.tower - mean) * counts).astype("<i2").tobytes()
        )
    lines = [
        "Written by openfast-ctrl, for the Bladed field of the same name.",
        "F  Clockwise rotation when looking downwind?",
        f"{field.hub_height:.6f}  Hub height [m]",
        f"UBar  = {speed:.6f} m/s",
        *(f"TI({name}) = {value:.4f} %" for name, value in zip("uvw", intensities, strict=True)),
        f"Height Offset = {field.hub_height - centre:.6f} m",
        *["The field is PERIODIC."] * field.periodic,
        "It follows the BLADED LEFT-HAND RULE.",
    ]
    path.with_suffix(".sum").write_text("\n".join(lines) + "\n", encoding="ascii")
