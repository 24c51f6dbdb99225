"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario folder, or a bundled example such as corridor.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Store the tables, summary.json and report.html here.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only the summary, as JSON.")]
