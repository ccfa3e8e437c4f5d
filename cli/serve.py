"""Run a project as a service."""

from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def serve(
    context: typer.Context,
    host: Annotated[
        str, typer.Option(help="0.0.0.0 lets other machines in, with the password.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 4200,
) -> None:
    """Start Prefect's server and UI, with the schedules and the scenario form."""
    from ..deploy import service

    service.serve(context.obj, host, port)
