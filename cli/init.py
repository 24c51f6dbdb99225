import json
from pathlib import Path
from typing import Annotated

import typer

from .options import AsJson
from .output import say


def init(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="A bundled example, such as corridor or national.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it. No file there is replaced.")],
    as_json: AsJson = False,
) -> None:
    """Copy a bundled example into a folder, to edit it."""
    from ..scenarios import copy_example

    files = copy_example(example, folder)
    say(json.dumps({"folder": str(folder), "files": files}) if as_json else f"Wrote {', '.join(files)} to {folder}.")
