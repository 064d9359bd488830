"""Brings a library's parameter file, and the files that it names, into a case's folder."""

import re
import shutil
from pathlib import Path

from openfast_ctrl.support.text import find_file, is_text, read_text

# Quoted text, or a bare word that looks like a file name.
_NAME = re.compile(r"""(?<=")[^"\n]+(?=")|(?<=')[^'\n]+(?=')|[^\s"'=,;]*\.[A-Za-z]\w*""")


def named_files(parameter_file: Path) -> list[Path]:
    """The existing files that a parameter file names, at any depth."""
    found: list[Path] = [parameter_file.resolve()]
    for file in found:
        found.extend(named for named in dict.fromkeys(_references(file).values()) if named not in found)
    return found[1:]


def copy_parameter_files(source: Path, target: Path) -> None:
    """Copy `source` to `target` and what it names beside it, under short names that the copies then use.

    Libraries look for such files either beside the parameter file or in the working folder; in a case
    these are the same.
    """
    names = {source.resolve(): target.name}
    for index, file in enumerate(named_files(source), 1):
        plain = re.sub(r"[^A-Za-z0-9_.-]", "_", file.name)[-40:]
        names[file] = f"input{index}_{plain}"
    for file, name in names.items():
        text = _text(file)
        if text is None:
            shutil.copyfile(file, target.with_name(name))
            continue
        renamed = {word: names[named] for word, named in _references(file).items()}
        text = _NAME.sub(lambda word: renamed.get(word[0], word[0]), text)  # noqa: B023
        target.with_name(name).write_text(text, encoding="utf-8")


def _text(file: Path) -> str | None:
    return read_text(file) if is_text(file) else None


def _references(file: Path) -> dict[str, Path]:
    references = {}
    for line in (_text(file) or "").splitlines():
        if line.lstrip().startswith(("!", "#")):
            continue
        for word in _NAME.findall(re.split(r"\s[!#]", line)[0]):
            named = find_file(word, file.parent)
            if named and named.resolve() != file.resolve():
                references[word] = named.resolve()
    return references
