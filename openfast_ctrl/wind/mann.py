"""HAWC2's Mann boxes: three files of bare numbers, which weio reads and writes, and the text that sizes them."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.support.text import find_file, fortran_float, is_text, read_text
from openfast_ctrl.wind.boxes import Box, Placement, field_from_box
from openfast_ctrl.wind.fields import FullField
from openfast_ctrl.wind.iec import KAIMAL_SHARES

BOX_SUFFIXES = (".u", ".v", ".w", ".bin", ".turb")
_DESCRIPTION_SUFFIXES = (".hawc", ".htc", ".sum")
_LARGEST_DESCRIPTION = 1_000_000  # bytes
_CONSTANT, _LOGARITHMIC, _POWER_LAW = 1, 2, 3  # HAWC2's `shear_format`


class _Text:
    """The commands of a HAWC2 `wind` block, or the values of InflowWind's input file."""

    def __init__(self, file: Path) -> None:
        self.file, self.text = file, ""
        if file.stat().st_size < _LARGEST_DESCRIPTION and is_text(file):
            self.text = read_text(file, "wind file")
        self.is_hawc2 = bool(re.search(r"(?im)^\s*begin\s+mann\b", self.text))
        self.is_inflow = bool(re.search(r"(?im)^\s*\S+\s+FileName_u\b", self.text))
        if self.is_hawc2:  # the wake's boxes have commands of the same names
            self.text = re.sub(r"(?ims)^\s*begin\s+(\w+turb|dwm|wakes)\b.*?^\s*end\s+\1", "", self.text)

    def words(self, key: str) -> list[str]:
        pattern = rf"^\s*{key}\s+([^;\n]*)" if self.is_hawc2 else rf"""^\s*("[^"]*"|\S+)\s+{key}\b"""
        found = re.search(pattern, self.text, re.IGNORECASE | re.MULTILINE)
        return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', found[1])] if found else []

    def numbers(
        self, key: str, count: int = 1, default: tuple[float, ...] | None = None
    ) -> tuple[float, ...]:
        words = self.words(key)[:count]
        if not words and default is not None:
            return default
        try:
            if len(values := tuple(map(fortran_float, words))) == count and np.isfinite(values).all():
                return values
        except ValueError:
            pass
        raise InputError(f"{key} in {self.file.name} needs {count} number{'s' * (count > 1)}.")

    def boxes(self) -> list[Path]:
        files = []
        for component in "uvw":
            name = " ".join(self.words(f"filename_{component}")).replace("\\", "/")
            # HAWC2's paths start at the model's folder, which is often the one above.
            places = (
                (name, self.file.parent),
                (name, self.file.parent.parent),
                (Path(name).name, self.file.parent),
            )
            if not (file := next(filter(None, (find_file(*place) for place in places if name)), None)):
                raise InputError(
                    f"the box of {component} that {self.file.name} names, '{name}', does not exist."
                )
            files.append(file)
        return files


def is_description(file: Path) -> bool:
    text = _Text(file)
    return text.is_hawc2 or text.is_inflow


def component_names(box: Path) -> list[Path] | None:
    """The files of u, v and w, from the name of one of them: `a.u`, `a_u.bin` or `au.bin`."""
    name = box.name
    marks = [*re.finditer(r"(?i)(?<![a-z])[uvw](?![a-z])", name)] or [
        *re.finditer(r"(?i)[uvw](?=\.\w+$)", name)
    ]
    options = [
        [
            box.with_name(name[: mark.start()] + c + name[mark.end() :])
            for c in ("uvw" if mark[0].islower() else "UVW")
        ]
        for mark in reversed(marks)
    ]
    return next(
        (files for files in options if all(file.is_file() for file in files)), options[0] if options else None
    )


def mann_files(file: Path) -> tuple[list[Path], Path | None]:
    """The three boxes and their description, if they have one, from any of the four."""
    if file.suffix.lower() not in BOX_SUFFIXES:
        return _Text(file).boxes(), file
    for other in sorted(file.parent.iterdir()):
        if (
            other.suffix.lower() in _DESCRIPTION_SUFFIXES
            and other.is_file()
            and (text := _Text(other)).is_hawc2
        ):
            named = [
                " ".join(text.words(f"filename_{c}")).replace("\\", "/").rpartition("/")[2] for c in "uvw"
            ]
            if file.name in named:
                return text.boxes(), other
    files = component_names(file)
    if not files or not all(other.is_file() for other in files):
        raise InputError(
            "a Mann box is three files side by side, such as a.u, a.v and a.w, or a_u.bin and so on."
        )
    return files, None


def read_mann(file: Path, user: Placement) -> FullField:
    files, description = mann_files(file)
    text = _Text(description) if description else None
    stated = Placement() if text is None else _from_hawc2(text) if text.is_hawc2 else _from_inflow_wind(text)
    placement = stated.under(user)
    in_name = re.search(r"(\d+)x(\d+)x(\d+)", file.name)
    points = placement.points or (tuple(map(int, in_name.groups())) if in_name else None)
    if not (points and placement.spacing):
        raise InputError(
            "a Mann box does not hold its own size. Put the .htc or .hawc that names it beside it, or set "
            f"{'' if points else 'wind.points=NX,NY,NZ and '}wind.spacing=DX,DY,DZ."
        )
    velocity = _read_boxes(files, points)
    if text and text.is_inflow and text.numbers("ScaleMethod")[0]:
        velocity[..., 0] -= velocity[..., 0].mean(axis=0, dtype=float).astype(np.float32)
    return field_from_box(Box(velocity, *placement.spacing), placement, f"Mann box {files[0].name}")


def _read_boxes(files: list[Path], points: tuple[int, ...]) -> np.ndarray:
    from weio.mannbox_file import MannBoxFile

    nx, ny, nz = points
    if wrong := [file for file in files if file.stat().st_size != 4 * nx * ny * nz or min(points) < 2]:
        raise InputError(
            f"{wrong[0].name} holds {wrong[0].stat().st_size // 4:,} numbers, where a box of {nx} by {ny} by {nz} "
            f"points has {nx * ny * nz:,}, and two or more each way. It is incomplete, or of another size."
        )
    velocity = np.empty((nx, nz, ny, 3), np.float32)
    for component, file in enumerate(files):
        velocity[..., component] = MannBoxFile(str(file), N=points)["field"].transpose(0, 2, 1)
    if not (velocity.min() > -1e6 and velocity.max() < 1e6):
        raise InputError("it holds numbers that are no wind speeds, so it is damaged or no Mann box.")
    return velocity


def _from_hawc2(text: _Text) -> Placement:
    points, spacing = zip(*(text.numbers(f"box_dim_{component}", 2) for component in "uvw"), strict=True)
    (speed,), (intensity,) = (text.numbers(key, default=(0.0,)) for key in ("wsp", "tint"))
    height = -text.numbers("center_pos0", 3, (0.0, 0.0, 0.0))[2]  # HAWC2's z points down
    placement = Placement(speed or None, height or None, points=tuple(map(int, points)), spacing=spacing)
    if text.words("shear_format"):
        profile, value = text.numbers("shear_format", 2)
        if profile not in (_CONSTANT, _LOGARITHMIC, _POWER_LAW):
            raise InputError(f"shear_format {profile:g} is not supported: use 1, 2 or 3.")
        placement = replace(
            placement, shear=value * (profile == _POWER_LAW), roughness=value * (profile == _LOGARITHMIC)
        )
    ignored = [
        key
        for key in ("wind_ramp_abs", "wind_ramp_factor", "user_defined_shear", "iec_gust")
        if text.words(key)
    ]
    if ignored := ignored + ["windfield_rotations"] * any(text.numbers("windfield_rotations", 3, (0.0,))):
        _warn(f"{text.file}: {', '.join(ignored)} of its wind block are not applied.")
    if remark := re.search(
        r"; *factor_scaling +(\S+) +(\S+) +(\S+)", text.text if "TurbSim" in text.text else ""
    ):
        # TurbSim leaves the shear in its boxes, and states their scale in a remark.
        return replace(placement, shear=0.0, factors=tuple(map(fortran_float, remark.groups())))
    if text.words("factor_scaling"):
        return replace(placement, factors=text.numbers("factor_scaling", 3))
    if intensity and speed and not text.numbers("dont_scale", default=(0.0,))[0]:
        shares = text.numbers("std_scaling", 3, KAIMAL_SHARES)
        return replace(placement, deviations=tuple(intensity * speed * share for share in shares))
    return placement


def _from_inflow_wind(text: _Text) -> Placement:
    def values(*keys: str) -> tuple[float, ...]:
        return tuple(text.numbers(key)[0] for key in keys)

    kind, method, profile, speed, roughness = values("WindType", "ScaleMethod", "WindProfile", "URef", "Z0")
    if kind != 5:
        raise InputError(f"its WindType is {kind:g}, not 5 for a Mann box. Name the wind file itself.")
    if any(text.numbers(key, default=(0.0,))[0] for key in ("PropagationDir", "VFlowAng")):
        _warn(f"{text.file}: PropagationDir and VFlowAng are not applied.")
    # Older files use a key for several kinds of wind, so only this kind's part is searched.
    text.text = re.split(r"(?i)\sFileName_u\b", text.text)[-1]
    height, shear = values("RefHt(?:_HAWC)?", "PLExp(?:_HAWC)?")
    return Placement(
        speed,
        height,
        shear * (profile == 2),
        points=tuple(map(int, values("nx", "ny", "nz"))),
        spacing=values("dx", "dy", "dz"),
        deviations=values("SigmaFx", "SigmaFy", "SigmaFz") if method == 2 else None,
        factors=values("SFx", "SFy", "SFz") if method == 1 else (1.0, 1.0, 1.0),
        roughness=roughness * (profile == 1),
        offset=text.numbers("(?:XOffset|InitPosition)", default=(0.0,))[0],
    )


def written_names(path: Path) -> list[Path]:
    """The three boxes and the description that `write_mann` makes of this name."""
    marked = re.fullmatch(r"(?i)(.*?)([-_.]?)u(\.bin|\.turb|)", path.name)
    if path.suffix.lower() == ".hawc" or not marked:
        return [*(path.with_name(f"{path.stem}-{c}.bin") for c in "uvw"), path.with_suffix(".hawc")]
    root, joint, suffix = marked.groups()
    letters = "uvw" if path.name[len(root + joint)].islower() else "UVW"
    return [
        *(path.with_name(f"{root}{joint}{c}{suffix}") for c in letters),
        path.with_name(f"{root or 'box'}.hawc"),
    ]


def write_mann(field: FullField, path: Path) -> None:
    """The boxes hold what a power law leaves of the wind, and the `.hawc` is a `wind` block that adds it again."""
    from weio.mannbox_file import MannBoxFile

    *files, description = written_names(path)
    steps, rows, columns, _ = field.velocity.shape
    heights = field.bottom + field.dz * np.arange(rows)
    centre, profile = float(heights.mean()), field.velocity[..., 0].mean(axis=0, dtype=float).mean(axis=1)
    fitted = (heights > 0.01) & (profile > 0)
    shear = (
        round(np.polyfit(np.log(heights[fitted]), np.log(profile[fitted]), 1)[0], 4)
        if fitted.sum() > 1
        else 0.0
    )
    mean = Placement(field.mean_speed, shear=shear).mean_speed(heights, centre).astype(np.float32)
    for component, file in enumerate(files):
        box = MannBoxFile()
        box["field"] = field.velocity[..., component].transpose(0, 2, 1) - mean * (component == 0)
        box.write(str(file))
    sizes = (steps, field.mean_speed * field.dt), (columns, field.dy), (rows, field.dz)
    lines = [
        "; Written by openfast-ctrl. The first plane meets the rotor first, as in InflowWind.",
        "begin wind;",
        f"  wsp {field.mean_speed:.9g};",
        f"  center_pos0 0 0 {-centre:.9g};",
        f"  shear_format {_POWER_LAW} {shear:g};",
        "  turb_format 1;",
        "  begin mann;",
        *(f"    filename_{c} {file.name};" for c, file in zip("uvw", files, strict=True)),
        *(f"    box_dim_{c} {count} {step:.9g};" for c, (count, step) in zip("uvw", sizes, strict=True)),
        "    dont_scale 1;",
        "  end mann;",
        "end wind;",
    ]
    description.write_text("\n".join(lines) + "\n", encoding="utf-8")
    if not field.periodic:
        delay = field.x_offset / field.mean_speed
        _warn(
            f"A Mann box is periodic and starts at the rotor, so this wind comes {delay:.3g} s later in it."
        )


def _warn(message: str) -> None:
    warnings.warn(message, OpenfastCtrlWarning, stacklevel=3)
