"""SeaState, and how it is split out of a HydroDyn file of before 4.0."""

import math
import re

from openfast_ctrl.decks.upgrade.channels import take_channels
from openfast_ctrl.decks.upgrade.document import V5_0, Document, heading
from openfast_ctrl.decks.upgrade.sources import Sources
from openfast_ctrl.decks.upgrade.tables import Table

_CONSTRAINED_WAVE = """
    CONSTRAINED WAVES
    0 | ConstWaveMod | 0: none; 1: a crest of given height; 2: a wave of given height from crest to trough
    1 | CrestHmax    | That height (m)
    0 | CrestTime    | When the crest comes (s)
    0 | CrestXi      | Where it stands along x (m)
    0 | CrestYi      | Where it stands along y (m)
"""
_OUTPUT = """
    MACCAMY-FUCHS DIFFRACTION
    0          | MCFD     | Diameter of the members that use it; 0 for none (m)
    OUTPUT
    False      | SeaStSum | Whether a summary is written
    {switch}   | OutSwtch | Channels go to 1: SeaState's own file; 2: OpenFAST's; 3: both
    "{values}" | OutFmt   | Format of the numbers in SeaState's own file
    "{names}"  | OutSFmt  | Format of its headings
"""
_KINEMATICS = """
    0 | NWaveKin  | Points at which the water's motion can be written out
    0 | WaveKinxi | Their x (m)
    0 | WaveKinyi | Their y (m)
    0 | WaveKinzi | Their z (m)
"""
_ELEVATION_FILE, _KINEMATICS_FILES = "5", "6"

# The grid. benchmarks/upgrade.py measures what halving its steps changes.
_STEPS_PER_WAVE = 8
_HIGHEST_FREQUENCY = 3.0  # times the peak's; a Pierson-Moskowitz spectrum has 98 % of its variance below
_DEPTH_NODES = 20
_MARGIN = 1.0  # m, round the outermost joint
_MOST_SAMPLES = 2e7  # nodes times time steps, at 28 bytes each


def upgrade(sources: Sources, sea: Document) -> None:
    sea.add(
        "WaveStMod",
        "0 | WvCrntMod | 0: waves and current are added, as before 5.0; 1, 2: the current alters the waves",
        V5_0,
    )
    sources.family(sea, sea.text("WvKinFile"), sea.text("WaveMod") in (_ELEVATION_FILE, _KINEMATICS_FILES))


def split_off(sources: Sources, hydro: Document) -> None:
    """Move the water, waves and current into a new file, with their remarks."""
    if hydro.text("WaveMod") == _KINEMATICS_FILES:
        raise hydro.refusal(
            "WaveMod = 6 gives the water's motion at each node, and SeaState needs it on a grid. Upgrade with another"
            " WaveMod, and then make those files again for SeaState's grid."
        )
    first, stop = hydro.line("Echo") + 1, hydro.line("CurrDIDir") + 1
    name, found = re.subn("(?i)hydrodyn", "SeaState", hydro.path.name)
    sea = sources.create(
        hydro,
        name if found else f"{hydro.path.stem}_SeaState.dat",
        [
            heading("SeaState input file"),
            f"The sea of {hydro.path.name}",
            hydro.lines[hydro.line("Echo")],
            *hydro.lines[first:stop],
        ],
    )
    sea.add("MSL2SWL", _grid(sources, hydro, sea))
    sea.set("WaveStMod", 0, "since HydroDyn did not stretch waves before 4.0")
    points = [sea.lines.pop(sea.line(key)) for key in ("NWaveElev", "WaveElevxi", "WaveElevyi")]
    sea.add("WvHiCOffS", _CONSTRAINED_WAVE)
    sea.add(
        "CurrDIDir",
        _OUTPUT.format(
            switch=hydro.text("OutSwtch"), values=hydro.text("OutFmt"), names=hydro.text("OutSFmt")
        ),
    )
    sea.insert(sea.line("OutSFmt") + 1, points)
    sea.add("WaveElevyi", _KINEMATICS)
    channels = take_channels(hydro, "OutSFmt", r"Wave\dEl(?:ev|v[12])")
    sea.insert(
        sea.line("WaveKinzi") + 1, [heading("OUTPUT CHANNELS"), *(f'"{name}"' for name in channels), "END"]
    )
    upgrade(sources, sea)
    sea.changes[:] = [
        f"made from {hydro.path.name}",
        *(note for note in sea.changes if note.startswith("set")),
    ]
    del hydro.lines[first:stop]
    moved = f", and the channels {', '.join(channels)}," * bool(channels)
    hydro.changes.append(f"moved the water, waves and current{moved} to {sea.path.name}")
    sources.point(sources.main, "SeaStFile", sea)
    sources.main.changes.append(f"pointed SeaStFile to {sea.path.name}")


def _grid(sources: Sources, hydro: Document, sea: Document) -> str:
    """HydroDyn worked out the waves at each of its nodes. SeaState does so on a grid, which must hold them all."""
    fst, joints = sources.main, Table(hydro, "NJoints")
    points = [joints.numbers(line, 4)[1:] for line in joints.rows]
    outputs = int(sea.number("NWaveElev"))
    places = [
        [sea.parsed(word, sea.line(key)) for word in sea.values(key)[:outputs]]
        for key in ("WaveElevxi", "WaveElevyi")
    ]
    widths = [
        math.ceil(max(map(abs, [0, *places[axis], *(p[axis] for p in points)])) + _MARGIN) for axis in (0, 1)
    ]
    level = sea.number("MSL2SWL", fst.number("MSL2SWL"))
    draft = math.ceil(max([0, *(level - point[2] for point in points)]) + _MARGIN)
    depth = draft if draft < sea.number("WtrDpth", fst.number("WtrDpth")) + level else "default"

    nodes = _horizontal_nodes(sea, widths, fst.number("Gravity"))
    steps = [width / (count - 1) for width, count in zip(widths, nodes, strict=True)]
    sea.assumptions.append(
        f"waves are now interpolated on a grid, with steps of {steps[0]:.3g} m in x and {steps[1]:.3g} m in y that suit"
        " this sea; raise NX and NY for shorter waves or another heading"
    )
    return f"""
        SPATIAL DISCRETIZATION
        {widths[0]} | X_HalfWidth | How far the wave grid reaches to each side along x (m)
        {widths[1]} | Y_HalfWidth | The same along y (m)
        {depth} | Z_Depth | How far it reaches below still water; by default to the seabed (m)
        {nodes[0]} | NX | Nodes from the centre to the edge along x
        {nodes[1]} | NY | The same along y
        {_DEPTH_NODES} | NZ | Nodes in depth
    """


def _horizontal_nodes(sea: Document, widths: list[int], gravity: float) -> list[int]:
    kind = sea.text("WaveMod")[:1]
    frequency = 2 * math.pi / period if (period := sea.number("WaveTp")) > 0 else 0.0
    if kind in "345":
        frequency = min(sea.number("WvHiCOff"), math.pi / 2)  # no peak to go by: down to waves of 4 s
    elif kind != "1":
        frequency = min(sea.number("WvHiCOff"), frequency * _HIGHEST_FREQUENCY)
    wavenumber = frequency**2 / gravity if gravity else 0.0
    direction = math.radians(sea.number("WaveDir"))
    spread = kind in "234" and sea.number("WaveDirMod") > 0
    shares = (1.0, 1.0) if spread else (abs(math.cos(direction)), abs(math.sin(direction)))
    steps = [
        width * share * wavenumber * _STEPS_PER_WAVE / (2 * math.pi)
        for width, share in zip(widths, shares, strict=True)
    ]
    times = sea.number("WaveTMax") / sea.number("WaveDT") if kind != "0" and sea.number("WaveDT") > 0 else 1
    while True:
        nodes = [max(2, math.ceil(round(count, 6)) + 1) for count in steps]
        if (
            max(nodes) == 2
            or math.prod(2 * count - 1 for count in nodes) * _DEPTH_NODES * times <= _MOST_SAMPLES
        ):
            return nodes
        steps = [0.9 * count for count in steps]
        sea.assumptions.append(
            f"the wave grid has under {_STEPS_PER_WAVE} steps to the shortest wave, to keep it within 600 MB"
        )
