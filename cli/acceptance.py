"""Lift a stop that a real event caused."""

from typing import Annotated

import typer

from . import arguments as a

app = typer.Typer()


@app.command()
def accept(
    context: typer.Context,
    series: Annotated[str, typer.Argument(metavar="SERIES", help="As the stop names it.")],
    period: Annotated[str, typer.Argument(metavar="PERIOD", help="Such as 2026-07 or 2026Q2.")],
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="How you know that it is real, for the report.")
    ],
    as_of: a.AsOf = None,
) -> None:
    """Record that a figure which stopped a round is real."""
    from ..flows.acceptance import accept
    from .output import say

    say("\n".join(accept(a.location(context), series, period, reason, as_of=as_of)))
