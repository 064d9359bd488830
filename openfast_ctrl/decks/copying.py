"""Copies a user's deck, with every file that it names, to where a case can edit it."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.generate import MAIN_FILE
from openfast_ctrl.support.text import decode, find_file, is_text

# Quoted text, or a bare word with an extension.
_NAME = re.compile(r"""(?<=")[^"]+(?=")|(?<=')[^']+(?=')|(?<!\S)[^\s"']+\.[A-Za-z]\w*""")
_PLAIN = re.compile(r"[\w.-]+(/[\w.-]+)*", re.ASCII)
_RESERVED = re.compile(r"(case|wind|controller|libdiscon|DISCON|openfast)[._].*|input\d+_.*", re.IGNORECASE)
# Keys whose files a run replaces, and keys that give the common stem of several files.
_REPLACED = re.compile(r"\b(FileName(_\w+|Root)|DLL_FileName|DLL_InFile)\b", re.IGNORECASE)
_STEM = re.compile(r"\b(PotFile|WvKinFile)\b", re.IGNORECASE)


def deck_files(deck: Deck) -> list[Path]:
    """Every file that a run of the deck takes from it."""
    return list(_Copy(deck).places)


def copy_deck(deck: Deck, folder: Path) -> Path:
    """Copy the deck as it stands in memory.

    Files keep their names and places where OpenFAST can read those. A path that leaves the folder, or
    has blanks, accents or backslashes, becomes a short plain name.
    """
    copy = _Copy(deck)
    for source, place in copy.places.items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        if source in copy.texts:
            (folder / place).write_text(copy.texts[source], encoding="utf-8")
        else:
            shutil.copyfile(source, folder / place)
    return folder / MAIN_FILE


class _Copy:
    def __init__(self, deck: Deck) -> None:
        self._edited = {file.path.resolve(): file.lines for file in deck.opened}
        main = deck["Fst"].path.resolve()
        self.places = {main: PurePosixPath(MAIN_FILE)}
        self.texts: dict[Path, str] = {}
        self._pending = [main]
        while self._pending:
            self._visit(self._pending.pop())

    def _visit(self, source: Path) -> None:
        if source not in self._edited and not is_text(source):
            return
        original = source.read_bytes()
        lines = self._edited.get(source) or decode(original).split("\n")
        text = "\n".join(self._with_new_names(line, source) for line in lines)
        if text.encode() != original.replace(b"\r\n", b"\n"):
            self.texts[source] = text

    def _with_new_names(self, line: str, source: Path) -> str:
        value = re.split(r"\s-\s|\s!", line, maxsplit=1)[0]
        if line.lstrip().startswith(("!", "--", "==")) or _REPLACED.search(value):
            return line
        for name in dict.fromkeys(_NAME.findall(value)):
            if file := find_file(name, source.parent):
                new = self._place(file.resolve(), name, source)
            elif _STEM.search(value) and (family := list(_family(name, source.parent))):
                stem = PurePosixPath(name.replace("\\", "/")).name
                for member in family:
                    new = self._place(member, name + member.name[len(stem) :], source, visit=False)
                new = new[: len(new) - len(member.name) + len(stem)]
            else:
                continue
            line = line.replace(name, new)
        return line

    def _place(self, file: Path, name: str, parent: Path, visit: bool = True) -> str:
        """Give `file` a place, and return the name by which `parent`'s copy finds it."""
        home = self.places[parent].parent
        if file not in self.places:
            place = home / name
            plain = _PLAIN.fullmatch(name) and ".." not in place.parts and not _RESERVED.fullmatch(str(place))
            if not plain:
                place = PurePosixPath(re.sub(r"[^\w.-]", "_", file.name, flags=re.ASCII)[-80:])
            while place in self.places.values() or _RESERVED.fullmatch(str(place)):
                place = place.with_name(f"x{place.name}")
            self.places[file] = place
            if visit:
                self._pending.append(file)
        place = self.places[file]
        if place == home / name:
            return name
        return (
            str(place.relative_to(home))
            if place.is_relative_to(home)
            else "../" * len(home.parts) + str(place)
        )


def _family(stem: str, folder: Path) -> Iterator[Path]:
    root = folder / stem.replace("\\", "/")
    if root.parent.is_dir():
        yield from sorted(f.resolve() for f in root.parent.iterdir() if f.stem == root.name and f.is_file())
