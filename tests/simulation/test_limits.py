"""An absurd run is refused before any work."""

import pytest

import openfast_ctrl as oc
from openfast_ctrl.simulation import case


@pytest.mark.parametrize(
    ("duration", "options", "message"),
    [
        (1e9, {"output_step": 1000}, "more than a year"),
        (1, {"output_step": 1e-7}, "output steps"),
        pytest.param(
            1e7, {"output_step": 100, "plant": "openfast"}, "OpenFAST's steps", marks=pytest.mark.openfast
        ),
        (600, {"channels": ["NoSuchLoad"]}, "has no channel"),
    ],
)
def test_it_is_refused_before_the_wind_is_made(monkeypatch, duration, options, message):
    realise = case.realise

    def only_steady(request, *arguments):
        assert not request.is_field
        return realise(request, *arguments)

    monkeypatch.setattr(case, "realise", only_steady)
    with pytest.raises(oc.InputError, match=message):
        oc.run("nrel5mw", "baseline", 13, duration, turbulence="B", **{"plant": "aeroelastic"} | options)
