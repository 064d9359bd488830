"""Puts a wind's files where the user asked, and never replaces a file that we did not write."""

import glob
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.outputs import Job, Output, output_for
from openfast_ctrl.wind.bts import packed_content

_PLOT_PIXELS, _PLOT_POINTS = (1200, 700), (864, 504)


@contextmanager
def saving_wind(target: Path, from_turbsim: bool = False, keep_earlier: bool = False) -> Iterator[Path]:
    """Yield a scratch path for `target`. It and the files written beside it are published together."""
    # An earlier release kept no list of its files, and nothing in one of TurbSim's shows who ran TurbSim.
    undecided = from_turbsim and b"by TurbSim" in _start(target)
    claims = () if undecided else (glob.escape(target.name),)
    job = Job(f"wind {target.name}", claims, target.name, lambda folder: [target] * _is_signed(target))
    with output_for(job, target.parent) as output:
        yield (scratch := output.scratch / target.name)
        if undecided and not _is_free(output, target) and packed_content(scratch) == packed_content(target):
            # The wind is there already, so it stays, and stays the user's.
            for file in list(output.scratch.iterdir()):
                if (target.parent / file.name).exists():
                    file.unlink()
        output.publish(keep_earlier)


def _is_free(output: Output, target: Path) -> bool:
    try:
        Output(output.job._replace(claims=(glob.escape(target.name),)), output.folder, output.scratch).check()
    except InputError:
        return False
    return True


def _start(file: Path) -> bytes:
    if not file.is_file():
        return b""
    with file.open("rb") as stream:
        return stream.read(4096)


def _is_signed(file: Path) -> bool:
    """Whether it bears the marks of a wind or a plot that we wrote."""
    start, suffix = _start(file), file.suffix.lower()
    if suffix == ".bts":
        return b"openfast-ctrl built-in generator" in start[:300]
    if suffix == ".wnd":
        return b"\n! time speed direction vertical_speed horizontal_shear exponent" in start[:600]
    if suffix == ".pdf" and start:
        content = file.read_bytes()
        return b"Matplotlib" in content and b"/MediaBox [ 0 0 %d %d ]" % _PLOT_POINTS in content
    if suffix == ".png":
        return b"Matplotlib" in start and start[16:24] == struct.pack(">2i", *_PLOT_PIXELS)
    return (
        suffix == ".svg"
        and b'viewBox="0 0 %d %d"' % _PLOT_POINTS in start
        and b"At the hub" in file.read_bytes()
    )
