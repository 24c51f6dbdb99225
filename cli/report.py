from pathlib import Path
from typing import Annotated

import typer

from .options import AsJson
from .output import progress, show


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that --out wrote.")], as_json: AsJson = False
) -> None:
    """Write report.html anew from stored results."""
    from ..report import rebuild_report

    with progress("Writing the report"):
        result = rebuild_report(folder)
    show(result, folder, as_json)
