"""Ma (2017), chapter 6. The dissertation gives no loads, so the notes carry ours."""

from dataclasses import replace

from openfast_ctrl.reproduction.experiment import Experiment
from openfast_ctrl.reproduction.verdict import Estimate

_COSTS = {"tfam": "TFAM", "tssm": "TSSM", "blade_flap": "flap", "shaft": "shaft", "energy": "energy"}


def load_step(experiment: Experiment) -> dict[str, Estimate]:
    """The extreme frequency of each case in steady wind, and what its law costs in turbulence."""
    parameters = experiment.study.parameters
    extreme = {
        case: experiment.values(f"grid.{parameters['extreme']}_hz", case, "steady")[0]
        for case in ("droop", "support", "deloaded")
    }
    scenario = experiment.scenario.model_copy(
        update={"duration": parameters["cost_duration"], "seeds": tuple(parameters["cost_seeds"])}
    )
    study = experiment.study.model_copy(update={"scenario": scenario})
    turbulent = replace(experiment, study=study, plant_name="aeroelastic")
    return {
        "droop": Estimate(extreme["droop"]),
        "support": Estimate(extreme["support"], note=_cost(turbulent, "following")),
        "deloaded": Estimate(extreme["deloaded"], note=_cost(turbulent, "deloaded")),
        "deloaded-is-worse": Estimate(
            abs(extreme["deloaded"] - 60) > abs(extreme["support"] - 60),
            note=f"Ours is {extreme['deloaded']:.2f} Hz. {_cost(turbulent, 'deloaded')}",
        ),
    }


def _cost(experiment: Experiment, case: str) -> str:
    changes = {
        title: Estimate.change(*(experiment.values(measure, name, "turbulent") for name in (case, "droop")))
        for measure, title in _COSTS.items()
    }
    scenario = experiment.scenario
    return (
        f"Its cost in DELs and energy, over {scenario.duration - (scenario.skip or 0):g} s that hold the event "
        f"({len(experiment.seeds)} turbulent winds, aeroelastic plant): "
        + ", ".join(f"{title} {change.value:+.1f} %" for title, change in changes.items())
        + "."
    )
