from pathlib import Path
from typing import Annotated

import typer

from .options import AsJson
from .output import finish, progress


def gtfs(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip file or folder.")],
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The service date.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The scenario folder. Its corrections.toml is applied.")],
    infer_single_track: Annotated[
        bool, typer.Option("--infer-single-track", help="Make single track where opposing trains never meet.")
    ] = False,
    run_margin: Annotated[float, typer.Option(metavar="SHARE", help="What a late train can save of a run.")] = 0.05,
    dwell_margin: Annotated[float, typer.Option(metavar="SHARE", help="What it can save of a dwell.")] = 0.25,
    headway_s: Annotated[int, typer.Option(metavar="S", help="The headway wherever the timetable allows it.")] = 180,
    route_type: Annotated[
        list[int] | None, typer.Option(metavar="N", help="A GTFS route type to take; repeatable. Default: rail modes.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Import one service date of a GTFS feed."""
    from ..studies import import_feed

    with progress("Importing") as advance:
        result = import_feed(
            feed,
            date,
            out,
            infer_single_track=infer_single_track,
            run_margin=run_margin,
            dwell_margin=dwell_margin,
            headway_s=headway_s,
            route_types=route_type or None,
            progress=advance,
        )
    finish(result, out, as_json)
