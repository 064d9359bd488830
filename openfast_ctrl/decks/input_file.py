"""One OpenFAST input file, read and edited by key. Lines that are not set stay as they were."""

import re
from pathlib import Path

from openfast_ctrl.errors import InputError, suggest
from openfast_ctrl.support.text import fortran_float, read_text

_TOKEN = re.compile(r"""@?"[^"]*"|@?'[^']*'|[^\s,;]+""")
_VALUE = re.compile(r"""@?["']|[-+.]?\d|[-+]\.\d|(?:true|false|t|f|default)$""", re.IGNORECASE)
_KEY = re.compile(r"[A-Za-z]\w*(?:[(\[]\d+[)\]])?$")
_LOGICAL = {"true": True, "t": True, "false": False, "f": False}


def plain_key(key: str) -> str:
    """`BlPitch(1)`, `BlPitch[1]`, `BlPitch_1` and `blpitch1` are one key."""
    return re.sub(r"[()\[\] ]|_(?=\d+$)", "", key.lower())


def unquoted(token: str) -> str:
    return token.lstrip("@").strip("\"'")


def literal(value: object) -> str:
    """A Python value as OpenFAST reads it."""
    if isinstance(value, str | Path):
        return f'"{value}"'
    return f"{value:.12g}" if isinstance(value, float) else str(value)


class InputFile:
    def __init__(self, path: Path, title_lines: int = 2, key_follows: str = "") -> None:
        """`key_follows` is a mark between each value and its key, as ROSCO's files have."""
        self.path = path
        self.lines = read_text(path, "deck file").split("\n")
        if key_follows:
            self.lines = [re.sub(rf"(?<=\S)\s+{key_follows}", " ", line, count=1) for line in self.lines]
        self.title_lines = title_lines
        self.changed = False
        self.asked: set[str] = set()
        self._index()

    def _index(self) -> None:
        # Plain key -> its line, its spelling, and the value's tokens.
        self._entries: dict[str, tuple[int, str, list[re.Match[str]]]] = {}
        for number, line in enumerate(self.lines):
            if number < self.title_lines or line.lstrip().startswith(("!", "#", "%", "--", "==")):
                continue
            if re.match(r"\s*(\S+\s+)?OutList\b", line, re.IGNORECASE):
                break
            tokens = list(_TOKEN.finditer(line))
            end = next((i for i in range(1, len(tokens)) if not _VALUE.match(tokens[i][0])), None)
            if end and _KEY.match(tokens[end][0]):
                self._entries.setdefault(plain_key(tokens[end][0]), (number, tokens[end][0], tokens[:end]))

    def __contains__(self, key: str) -> bool:
        return plain_key(key) in self._entries

    @property
    def keys(self) -> list[str]:
        return [spelling for _, spelling, _ in self._entries.values()]

    def _entry(self, key: str) -> tuple[int, str, list[re.Match[str]]]:
        if key not in self:
            raise InputError(f"{self.path} has no key '{key}'. {suggest(key, self.keys)}")
        return self._entries[plain_key(key)]

    def values(self, key: str) -> list[str]:
        self.asked.add(plain_key(key))
        return [unquoted(token[0]) for token in self._entry(key)[2]]

    def text(self, key: str) -> str:
        return self.values(key)[0]

    def number(self, key: str, default: float | None = None) -> float:
        """`default` stands in for a missing key and for the word `default`."""
        if default is not None and (key not in self or self.text(key).lower() == "default"):
            return default
        try:
            return fortran_float(self.text(key))
        except ValueError as error:
            raise error if isinstance(error, InputError) else self._bad(key, "a number") from None

    def flag(self, key: str) -> bool:
        """False where the key is missing, as it is in releases that lack the feature."""
        word = self.text(key).lower().strip(".") if key in self else "false"
        if word not in _LOGICAL:
            raise self._bad(key, "True or False")
        return _LOGICAL[word]

    def _bad(self, key: str, wanted: str) -> InputError:
        return InputError(
            f"{self.path}, line {self._entry(key)[0] + 1}: {key} is '{self.text(key)}', not {wanted}."
        )

    def set(self, **values: object) -> None:
        for key, value in values.items():
            self.set_text(key, literal(value))

    def set_text(self, key: str, text: str) -> None:
        number, spelling, tokens = self._entry(key)
        line = self.lines[number]
        if line[tokens[0].start() : tokens[-1].end()] != text:
            self.lines[number] = f"{text:{tokens[-1].end()}}{line[tokens[-1].end() :]}"
            self._entries[plain_key(key)] = number, spelling, list(_TOKEN.finditer(text))
            self.changed = True

    def override(self, key: str, text: str) -> list[str]:
        """Set what a user typed, in the form of the value that it replaces. Returns the keys set.

        A key with no blade index sets all blades.
        """
        keys = [key] if key in self else [f"{key}{blade}" for blade in (1, 2, 3) if f"{key}{blade}" in self]
        for one in keys or [key]:
            _, spelling, (old, *more) = self._entry(one)
            words = [unquoted(word) for word in _TOKEN.findall(text)]
            if "\n" in text or not words:
                raise InputError(f"The value for {spelling} must be one line of text.")
            if old[0].lower() in _LOGICAL:
                if not all(word.lower() in _LOGICAL for word in words):
                    raise InputError(f"{spelling} takes True or False, not '{text}'.")
                self.set_text(one, ", ".join(str(_LOGICAL[word.lower()]) for word in words))
            elif all(map(_is_number, words)):
                if len(words) > 1 and not more and not re.search("List|Nd$|Times", spelling):
                    raise InputError(f"{spelling} takes one value, not '{text}'. Use a point for decimals.")
                self.set_text(one, ", ".join(words))
            elif _is_number(old[0]) and text.strip('"').lower() != "default":
                raise InputError(f"{spelling} takes a number, not '{text}'.")
            else:
                self.set_text(one, literal(unquoted(text.strip())))
        return [plain_key(one) for one in keys]

    def following(self, key: str, count: int) -> list[str]:
        """The key's value and the first word of the lines below it: a list of files."""
        start = self._entry(key)[0]
        return [
            unquoted(word[0]) for line in self.lines[start : start + count] if (word := _TOKEN.search(line))
        ]

    def table(self, count_key: str, columns: int) -> tuple[list[str], list[list[float]]]:
        """The column names and rows of the first table below `count_key`, which gives its length."""
        count, start = int(self.number(count_key)), self._entry(count_key)[0]
        headings: list[list[str]] = [[], []]
        rows: list[list[float]] = []
        for line in self.lines[start + 1 :]:
            words = re.split("[!#%]", line)[0].replace(",", " ").split()
            if len(words) >= columns and all(map(_is_number, words[:columns])):
                rows.append([fortran_float(word) for word in words if _is_number(word)])
                if len(rows) == count:
                    return [name.lower() for name in headings[-2]], rows
            elif words and rows:
                break
            elif words:
                headings.append(words)
        raise InputError(
            f"{self.path}: {count_key} is {count}, but its table has {len(rows)} rows of numbers."
        )

    def _out_list(self) -> range:
        heads = (
            i for i, line in enumerate(self.lines) if re.match(r"\s*(\S+\s+)?OutList\b", line, re.IGNORECASE)
        )
        start = next(heads, None)
        ends = (
            i
            for i in range(start or 0, len(self.lines))
            if re.match(r'\s*"?END', self.lines[i], re.IGNORECASE)
        )
        end = next(ends, None)
        if start is None or end is None:
            raise InputError(f"{self.path} has no OutList that is closed by END.")
        return range(start + 1, end)

    @property
    def channels(self) -> list[str]:
        lists = (_TOKEN.search(self.lines[i]) for i in self._out_list())
        return [name for found in lists if found for name in re.findall(r"-?[A-Za-z]\w*", found[0])]

    def add_channels(self, names: list[str]) -> None:
        have = {name.lower() for name in self.channels}
        end = self._out_list().stop
        self.lines[end:end] = [f'"{name}"' for name in dict.fromkeys(names) if name.lower() not in have]
        self.changed = True

    def save(self) -> None:
        if self.changed:
            self.path.write_text("\n".join(self.lines), encoding="utf-8")


def _is_number(word: str) -> bool:
    try:
        fortran_float(word)
    except ValueError:
        return False
    return True
