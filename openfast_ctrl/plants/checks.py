"""What the built-in plants refuse of a turbine or a deck, and what they leave out."""

import warnings

from openfast_ctrl.errors import InputError, OpenfastCtrlWarning
from openfast_ctrl.plants.interface import Scenario


def check_built_in(scenario: Scenario, plant: str) -> None:
    modelling, name = scenario.turbine.modelling, scenario.turbine.name
    unsupported = [*modelling.unsupported, *(["two blades"] if scenario.turbine.rotor.blades != 3 else [])]
    if unsupported:
        raise InputError(
            f"The {plant} plant cannot run {name}: it has {'; '.join(unsupported)}. Use OpenFAST."
        )
    if scenario.deck_overrides:
        from openfast_ctrl.decks.turbines import unread_overrides

        if unread := unread_overrides(scenario.turbine, scenario.deck, scenario.deck_overrides):
            raise InputError(
                f"--deck-set {unread[0]} has no effect on the {plant} plant. Use --plant openfast."
            )
    if modelling.left_out:
        message = f"The {plant} plant runs {name} without: {'; '.join(modelling.left_out)}."
        warnings.warn(message, OpenfastCtrlWarning, stacklevel=2)
