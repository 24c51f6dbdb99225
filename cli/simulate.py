from typing import Annotated

import typer

from .options import AsJson, Out, ScenarioName
from .output import finish, progress


def simulate(
    scenario: ScenarioName,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Selects the random draws.")] = 0,
    policy: Annotated[
        str | None, typer.Option(metavar="P", help="fixed, fcfs, contingency or optimise. Default: the scenario's.")
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Replay a day through its delays and disruptions."""
    from ..scenarios import load_scenario
    from ..studies import check_out, replay

    if out is not None:
        check_out(out, "replay")
    with progress("Simulating the day") as advance:
        result = replay(load_scenario(scenario), seed=seed, policy=policy, progress=advance)
    finish(result, out, as_json)
