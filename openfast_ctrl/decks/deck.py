"""A deck: the main file and its modules, under the names that `--deck-set` uses."""

from collections.abc import Mapping
from pathlib import Path

from openfast_ctrl.decks.input_file import InputFile
from openfast_ctrl.decks.versions import Version
from openfast_ctrl.errors import InputError, suggest
from openfast_ctrl.support.text import existing_file, find_file

# Module -> the module that names its file, the key there, and the main file's switch for it.
MODULES = {
    "ElastoDyn": ("Fst", "EDFile", "CompElast"),
    "InflowWind": ("Fst", "InflowFile", "CompInflow"),
    "AeroDyn": ("Fst", "AeroFile", "CompAero"),
    "ServoDyn": ("Fst", "ServoFile", "CompServo"),
    "SeaState": ("Fst", "SeaStFile", "CompSeaSt"),
    "HydroDyn": ("Fst", "HydroFile", "CompHydro"),
    "SubDyn": ("Fst", "SubFile", "CompSub"),
    "MoorDyn": ("Fst", "MooringFile", "CompMooring"),
    "IceDyn": ("Fst", "IceFile", "CompIce"),
    "SoilDyn": ("Fst", "SoilFile", "CompSoil"),
    "BeamDyn": ("Fst", "BDBldFile1", ""),
    "ElastoDynBlade": ("ElastoDyn", "BldFile1", ""),
    "ElastoDynTower": ("ElastoDyn", "TwrFile", ""),
    "AeroDynBlade": ("AeroDyn", "ADBlFile1", ""),
}
# Not a file: the ratings, which a deck does not state.
RATINGS = "Operation"


def split_override(name: str) -> tuple[str, str]:
    """The module, as spelt here, and the key of `Module.Key`."""
    module, dot, key = name.partition(".")
    known = {choice.lower(): choice for choice in ("Fst", *MODULES, RATINGS)}
    if not dot or module.strip().lower() not in known:
        raise InputError(
            f"--deck-set takes Module.Key=VALUE, and '{module}' is no module. {suggest(module, known.values())}"
        )
    return known[module.strip().lower()], key.strip()


class Deck:
    """Edits stay in memory until `save`."""

    def __init__(self, main: Path) -> None:
        self._files = {"Fst": InputFile(main)}
        if "CompElast" not in self._files["Fst"]:
            raise InputError(f"{main} is not an OpenFAST main file: it has no key CompElast.")

    def __getitem__(self, module: str) -> InputFile:
        if module not in self._files:
            parent, key, _ = MODULES[module]
            self._files[module] = InputFile(self.named(parent, self[parent].text(key), key))
        return self._files[module]

    def named(self, module: str, name: str, key: str) -> Path:
        """A file that a module names."""
        folder = self[module].path.parent
        return find_file(name, folder) or existing_file(
            folder / name, f"file in {key} of {self[module].path.name},"
        )

    @property
    def active_modules(self) -> list[str]:
        main = self["Fst"]
        switched = [name for name, (_, _, switch) in MODULES.items() if switch and main.number(switch, 0)]
        return [*switched, *(["BeamDyn"] if main.number("CompElast") == 2 else [])]

    @property
    def generation(self) -> Version:
        """The release whose keys it has."""
        if "ModCoupling" in self["Fst"]:
            return Version(5, 0)
        if "CompSeaSt" in self["Fst"]:
            return Version(4, 2 * ("HubIner_Teeter" in self["ElastoDyn"]))
        return Version(3, 5)

    def override(self, overrides: Mapping[str, str]) -> dict[str, tuple[str, list[str]]]:
        """Apply `Module.Key` values; returns the module and plain keys that each one set."""
        applied = {}
        # A parent goes first, since it may name another file for its child.
        for name in sorted(
            overrides, key=lambda name: ["Fst", *MODULES, RATINGS].index(split_override(name)[0])
        ):
            module, key = split_override(name)
            if module != RATINGS:
                try:
                    applied[name] = module, self[module].override(key, overrides[name])
                except InputError as error:
                    cause = (
                        str(error).replace(str(self._files[module].path), module)
                        if module in self._files
                        else error
                    )
                    raise InputError(f"--deck-set {name}: {cause}") from None
        return applied

    def save(self) -> None:
        for file in self._files.values():
            file.save()

    @property
    def opened(self) -> list[InputFile]:
        return list(self._files.values())
