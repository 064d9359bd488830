"""Output channels that were renamed, moved or removed."""

import re

from openfast_ctrl.decks.upgrade.document import TOKEN, Document, is_heading, is_remark, unquoted


def _lists(document: Document, after: str) -> list[tuple[int, re.Match[str]]]:
    """The first word of each line below the key `after`, which is where OpenFAST reads channels."""
    lines = list(enumerate(document.lines))[document.line(after) + 1 :]
    words = ((i, TOKEN.search(line)) for i, line in lines if not (is_heading(line) or is_remark(line)))
    return [(number, word) for number, word in words if word]


def rename_channels(document: Document, after: str, pattern: str, new: str) -> None:
    """`pattern` may follow a sign, as in `-Name` and `mName`."""
    named = re.compile(rf"(?<![A-Za-z0-9])([m]?){pattern}\b", re.IGNORECASE)
    renamed = []
    for number, word in _lists(document, after):
        renamed += [f"{found[0]} to {named.sub(new, found[0])}" for found in named.finditer(word[0])]
        line = document.lines[number]
        document.lines[number] = f"{line[: word.start()]}{named.sub(new, word[0])}{line[word.end() :]}"
    document.changes += [f"renamed the channels {', '.join(renamed)}"] * bool(renamed)


def take_channels(document: Document, after: str, pattern: str) -> list[str]:
    """Take these channels out of the file's lists, and return them."""
    named = re.compile(rf"[-_m]?(?:{pattern})", re.IGNORECASE)
    taken: list[str] = []
    for number, word in reversed(_lists(document, after)):
        names = TOKEN.findall(unquoted(word[0]))
        kept = [name for name in names if not named.fullmatch(name)]
        taken[:0] = filter(named.fullmatch, names)
        line = document.lines[number]
        if kept != names:
            document.lines[number : number + 1] = [
                f'{line[: word.start()]}"{", ".join(kept)}"{line[word.end() :]}'
            ] * bool(kept)
    return taken


def remove_foreign_channels(document: Document, after: str, pattern: str) -> None:
    if gone := take_channels(document, after, pattern):
        document.changes.append(
            f"removed {', '.join(gone)}: OpenFAST stops at a channel that this module lacks"
        )


def remove_channels(document: Document, after: str, pattern: str) -> None:
    if gone := take_channels(document, after, pattern):
        document.changes.append(f"removed the channels {', '.join(gone)}, which OpenFAST {document.to} lacks")
