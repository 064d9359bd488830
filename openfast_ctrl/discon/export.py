"""Links a chain of kernels into a DISCON library that needs only the C runtime."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from openfast_ctrl.discon.chain import LINKS, chain_counts, demand_links
from openfast_ctrl.discon.compiler import SOURCES, link_library
from openfast_ctrl.discon.interface import InstalledLibrary
from openfast_ctrl.discon.log import log_channels, log_header
from openfast_ctrl.discon.machine_code import object_code
from openfast_ctrl.discon.records import flat, leaves
from openfast_ctrl.discon.signals import DEMANDED, MEASURED
from openfast_ctrl.discon.stages import FeedStage, KernelStage, Stage
from openfast_ctrl.support.paths import LIBRARY_SUFFIX

# Fields that index memory: they are compiled in, where an edit to the parameter file cannot reach.
_STRUCTURAL = {"sensors.position", "sensors.first_draw"}
_FEED_STRUCTURE = ("target", "count", "spacing", "lead", "dt", "length")


def is_native(stages: Sequence[Stage]) -> bool:
    return all(isinstance(stage, KernelStage | FeedStage) for stage in stages)


def export_library(stages: Sequence[Stage], log_step: float, folder: Path, title: str) -> InstalledLibrary:
    installed = InstalledLibrary(f"libdiscon{LIBRARY_SUFFIX}", "DISCON.IN")
    with tempfile.TemporaryDirectory() as scratch:
        objects = []
        for index, stage in enumerate(stages):
            if isinstance(stage, KernelStage):
                objects.append(Path(scratch, f"stage_{index}.o"))
                objects[-1].write_bytes(object_code(stage.kernel, stage.layouts, f"stage_{index}"))
        Path(scratch, "stages.h").write_text("\n".join(_header(stages, log_step)) + "\n")
        sources = [SOURCES / "exported.c", SOURCES / "chain.c"]
        link_library([*sources, *objects], folder / installed.library, "Exporting a native library")
    lines = [f"# {title}", "# Each parameter is a name and its values, in SI units. Keep their number."]
    for name, index, start, length in _parameters(stages):
        values = [repr(value) for value in flat(stages[index].parameters)[start : start + length].tolist()]
        lines.append(f"{name:40} " + "\n    ".join(" ".join(values[i : i + 6]) for i in range(0, length, 6)))
    (folder / installed.input_file).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return installed


def _parameters(stages: Sequence[Stage]) -> Iterator[tuple[str, int, int, int]]:
    """The name, stage, position and length of each entry of the parameter file."""
    for index, stage in enumerate(stages):
        for leaf, start, length in leaves(stage.parameters.dtype):
            name = f"{stage.name}.{leaf}"
            if name not in _STRUCTURAL and not (isinstance(stage, FeedStage) and leaf in _FEED_STRUCTURE):
                yield name, index, start, length


def _literal(value: float) -> str:
    return {"nan": "NAN", "inf": "INFINITY", "-inf": "-INFINITY"}.get(repr(value), value.hex())


def _array(name: str, values: Sequence[float]) -> str:
    nonzero = ", ".join(f"[{i}] = {_literal(value)}" for i, value in enumerate(values) if value)
    return f"static double {name}[{len(values)}] = {{{nonzero or 0}}};"


def _header(stages: Sequence[Stage], log_step: float) -> Iterator[str]:
    """The C declarations that exported.c expects."""
    yield "#include <math.h>"
    yield f"static double measured[{MEASURED.itemsize // 8}], demand[{DEMANDED.itemsize // 8}];"
    rows = []
    for i, stage in enumerate(stages):
        yield _array(f"parameters_{i}", flat(stage.parameters).tolist())
        yield _array(f"initial_{i}", flat(stage.state).tolist())
        yield f"static double state_{i}[{len(flat(stage.state))}];"
        step = "chain_feed" if isinstance(stage, FeedStage) else f"stage_{i}"
        yield f"Step {step};"
        rows.append(f"{{{step}, parameters_{i}, state_{i}, {stage.sample_time!r}, {json.dumps(stage.name)}}}")
    yield f"static const Stage stages[] = {{{', '.join(rows)}}};"
    yield f"static const Link links[] = {{{', '.join(f'{{{record}, {place}}}' for record, place in LINKS)}}};"
    rows = [f"{{{', '.join(map(json.dumps, link))}, 0}}" for link in demand_links(stages)]
    yield f"static DemandLink demand_links[] = {{{', '.join(rows)}}};"

    channels = log_channels(stages)
    rows = [f"{{state_{c.stage} + {c.position}, {c.factor!r}}}" for c in channels]
    yield f"static const Channel channels[] = {{{', '.join(rows) or '{0}'}}};"
    rows = [f"{{{json.dumps(name)}, parameters_{i} + {at}, {n}}}" for name, i, at, n in _parameters(stages)]
    yield f"enum {{ PARAMETER_COUNT = {len(rows)} }};"
    yield f"static const Parameter parameters[] = {{{', '.join(rows)}}};"

    fields: dict[str, object] = {**chain_counts(stages), "log_step": log_step}
    fields |= {name: name for name in ("stages", "links", "demand_links", "channels", "measured", "demand")}
    fields["log_header"] = json.dumps(log_header(channels))
    yield f"static Chain chain = {{{', '.join(f'.{name} = {value}' for name, value in fields.items())}}};"
    yield "static void reset(void) {"
    yield "    for (size_t i = 0; i < sizeof measured / sizeof *measured; i++) measured[i] = NAN;"
    yield "    memset(demand, 0, sizeof demand);"
    yield from (f"    memcpy(state_{i}, initial_{i}, sizeof state_{i});" for i in range(len(stages)))
    yield "}"
