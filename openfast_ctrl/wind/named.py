"""The winds of `inflow/`, by name."""

from openfast_ctrl.support.paths import data_folder
from openfast_ctrl.support.text import read_toml


def wind_names() -> dict[str, str]:
    """Each name and its description."""
    files = sorted(data_folder("inflow").glob("*.toml"))
    return {file.stem: read_toml(file)["description"] for file in files}
