"""Lines whose label is wrong or missing. The upgrade finds a line by its label, so it mends these first."""

import re

from openfast_ctrl.decks.fields import OUT_LIST, find_fields
from openfast_ctrl.decks.templates import keys_in
from openfast_ctrl.decks.upgrade.document import Document, entry, plain

_TITLE_LINES = 2


def label_by_place(document: Document, layout: str) -> list[str]:
    """Label the lines of a file that OpenFAST reads by position alone. Returns what was changed."""
    lines = [line.removesuffix("\r") for line in document.lines]
    keys = {plain(key) for _, key in keys_in(layout)}
    mended = []
    for number, label, tokens in find_fields(lines, _TITLE_LINES, layout).values():
        line = document.lines[number]
        if plain(label) not in keys or ((item := entry(line)) and item.key == plain(label)):
            continue
        if not (before := line[: tokens[0].start()]).strip():
            end = tokens[-1].end()
            document.lines[number] = f"{line[:end]} {label} -{line[end:]}"
        elif "File" in label and tokens[0][0] == "-":
            # The name was deleted, and OpenFAST takes the label for it.
            document.lines[number] = f'"unused" {before.lstrip()}{line[tokens[0].start() :]}'
        else:
            continue
        mended.append(label)
    return [f"labelled {', '.join(mended)}, which OpenFAST knows by place alone"] * bool(mended)


def free_labels(document: Document) -> None:
    """OpenFAST checks this file's labels, and would take the dash of `Label- remark` for part of one."""
    for number, line in enumerate(document.lines[_TITLE_LINES:], _TITLE_LINES):
        if OUT_LIST.match(line):
            break
        if (item := entry(line)) and re.match(r"-\s", rest := line[item.label.end() :]):
            document.lines[number] = f"{line[: item.label.end()]} {rest}"
            document.changes.append(f"put a blank after the label {item.label[0]}")
