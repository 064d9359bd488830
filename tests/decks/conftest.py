import pytest

import openfast_ctrl as oc
from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.input_file import InputFile


@pytest.fixture
def exported(c_library, tmp_path):
    """Prepares a deck as a run does, and opens the copy."""
    library = c_library("")

    def export(turbine, version="5.0", controller=library, options=(), **deck_set):
        options = {"deck_set": deck_set, "openfast_version": version, **dict(options)}
        return Deck(oc.export(turbine, controller, tmp_path / "copy", **options).deck)

    return export


@pytest.fixture(scope="session")
def edit():
    def edit(file, **values):
        module = InputFile(file)
        module.set(**values)
        module.save()

    return edit


@pytest.fixture(scope="session")
def rewrite():
    """Replaces the one match of a pattern in a file."""
    import re

    def rewrite(file, pattern, new):
        text, count = re.subn(pattern, new, file.read_text(), flags=re.MULTILINE)
        assert count == 1
        file.write_text(text)

    return rewrite
