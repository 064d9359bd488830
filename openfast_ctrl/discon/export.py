"""Links a chain of kernels into a DISCON library that needs only the C runtime."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from openfast_ctrl.discon.chain import LINKS, chain_counts, demand_links
from openfast_ctrl.discon.compiler import SOURCES
from openfast_ctrl.discon.interface import INPUT_FILE, InstalledLibrary, write_link
from openfast_ctrl.discon.library import write_relay
from openfast_ctrl.discon.log import log_channels, log_header
from openfast_ctrl.discon.machine_code import object_code
from openfast_ctrl.discon.records import flat, leaves
from openfast_ctrl.discon.signals import DEMANDED, MEASURED
from openfast_ctrl.discon.stages import CStage, FeedStage, KernelStage, LibraryStage, PythonStage, Stage
from openfast_ctrl.support.compiler import link_library
from openfast_ctrl.support.toolchain import HERE, Target

# Fields that index memory: they are compiled in, where an edit to the parameter file cannot reach.
_STRUCTURAL = {"sensors.position", "sensors.first_draw", "sensor_faults.position"}


def is_native(stages: Sequence[Stage]) -> bool:
    return not any(isinstance(stage, PythonStage) for stage in stages)


def export_library(
    stages: Sequence[Stage], log_step: float, folder: Path, title: str, target: Target | None = None
) -> InstalledLibrary:
    system = target or HERE
    libraries = [stage.library for stage in stages if isinstance(stage, LibraryStage)]
    installed = InstalledLibrary(
        f"libdiscon{system.suffix}", INPUT_FILE, is_outside=bool(libraries), link=write_link(folder)
    )
    for library in libraries:
        write_relay(folder / installed.input_file, library.install(folder))
    with tempfile.TemporaryDirectory() as scratch:
        objects = []
        for index, stage in enumerate(stages):
            if isinstance(stage, KernelStage):
                objects.append(Path(scratch, f"stage_{index}.o"))
                objects[-1].write_bytes(object_code(stage.kernel, stage.layouts, f"stage_{index}", system))
        Path(scratch, "stages.h").write_text("\n".join(_header(stages, log_step)) + "\n", encoding="ascii")
        sources = [SOURCES / f"{name}.c" for name in ("exported", "chain", "steps", "outside")]
        link_library([*sources, *objects], folder / installed.library, "Exporting a native library", target)
    lines = [
        *(f"# {line}" for line in title.splitlines()),
        "# Each parameter is a name and its values, in SI units. Keep their number.",
    ]
    for name, part, index, start, length in _entries(stages):
        numbers = flat(getattr(stages[index], part))[start : start + length]
        values = [repr(value) for value in numbers.tolist()]
        lines.append(f"{name:40} " + "\n    ".join(" ".join(values[i : i + 6]) for i in range(0, length, 6)))
    (folder / installed.input_file).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return installed


def _owners(stages: Sequence[Stage], part: str) -> list[int]:
    """For each stage, the first that has the same record of `parameters` or of `state`: a kernel, if any has."""
    addresses = [flat(getattr(stage, part)).ctypes.data for stage in stages]
    ranked = sorted(range(len(stages)), key=lambda index: isinstance(stages[index], CStage))
    return [next(index for index in ranked if addresses[index] == address) for address in addresses]


def _entries(stages: Sequence[Stage]) -> Iterator[tuple[str, str, int, int, int]]:
    """The name, record, stage, position and length of each entry of the parameter file.

    Blocks keep their gains in the state, so their limits, and what does not start from zero there, are listed too.
    """
    for part, prefix in (("parameters", ""), ("state", "state.")):
        for index in dict.fromkeys(_owners(stages, part)):
            stage, record = stages[index], getattr(stages[index], part)
            for leaf, start, length in leaves(record.dtype):
                name = f"{stage.name}.{prefix}{leaf}"
                if isinstance(stage, CStage):
                    listed = isinstance(stage, FeedStage) and leaf == "series"
                elif part == "state":
                    listed = leaf.endswith((".low", ".high")) or bool(
                        flat(record)[start : start + length].any()
                    )
                else:
                    listed = leaf != "unused" and name not in _STRUCTURAL
                if listed:
                    yield name, part, index, start, length


def _literal(value: float) -> str:
    return {"nan": "NAN", "inf": "INFINITY", "-inf": "-INFINITY"}.get(repr(value), value.hex())


def _array(name: str, values: Sequence[float]) -> str:
    nonzero = ", ".join(f"[{i}] = {_literal(value)}" for i, value in enumerate(values) if value)
    return f"static double {name}[{len(values)}] = {{{nonzero or 0}}};"


def _header(stages: Sequence[Stage], log_step: float) -> Iterator[str]:
    """The C declarations that exported.c expects."""
    yield "#include <math.h>"
    yield f"static double measured[{MEASURED.itemsize // 8}], demand[{DEMANDED.itemsize // 8}];"
    parameters, states = _owners(stages, "parameters"), _owners(stages, "state")
    for i in dict.fromkeys(parameters):
        yield _array(f"parameters_{i}", flat(stages[i].parameters).tolist())
    for i in dict.fromkeys(states):
        yield _array(f"initial_{i}", flat(stages[i].state).tolist())
        yield f"static double state_{i}[{len(flat(stages[i].state))}];"
    rows = []
    for i, stage in enumerate(stages):
        step = stage.symbol if isinstance(stage, CStage) else "NULL"
        if isinstance(stage, KernelStage):
            yield f"Step {(step := f'stage_{i}')};"
        memory = f"parameters_{parameters[i]}, state_{states[i]}"
        rows.append(f"{{{step}, {memory}, {float(stage.sample_time)!r}, {json.dumps(stage.name)}}}")
    yield f"enum {{ CALLS_OUTSIDE = {sum(isinstance(stage, LibraryStage) for stage in stages)} }};"
    yield f"static const Stage stages[] = {{{', '.join(rows)}}};"
    yield f"static const Link links[] = {{{', '.join(f'{{{record}, {place}}}' for record, place in LINKS)}}};"
    rows = [f"{{{', '.join(map(json.dumps, link))}, 0}}" for link in demand_links(stages)]
    yield f"static DemandLink demand_links[] = {{{', '.join(rows)}}};"

    channels = log_channels(stages)
    rows = [f"{{state_{states[c.stage]} + {c.position}, {c.factor!r}}}" for c in channels]
    yield f"static const Channel channels[] = {{{', '.join(rows) or '{0}'}}};"
    rows = [f"{{{json.dumps(name)}, {part}_{i} + {at}, {n}}}" for name, part, i, at, n in _entries(stages)]
    yield f"enum {{ PARAMETER_COUNT = {len(rows)} }};"
    yield f"static const Parameter parameters[] = {{{', '.join(rows) or '{0}'}}};"

    fields: dict[str, object] = {**chain_counts(stages), "log_step": log_step}
    fields |= {name: name for name in ("stages", "links", "demand_links", "channels", "measured", "demand")}
    fields["log_header"] = json.dumps(log_header(channels))
    yield f"static Chain chain = {{{', '.join(f'.{name} = {value}' for name, value in fields.items())}}};"
    yield "static void reset(void) {"
    yield "    for (size_t i = 0; i < sizeof measured / sizeof *measured; i++) measured[i] = NAN;"
    yield "    memset(demand, 0, sizeof demand);"
    yield from (f"    memcpy(state_{i}, initial_{i}, sizeof state_{i});" for i in dict.fromkeys(states))
    yield "}"
