"""The command that evaluates the project's forecasts."""

from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def evaluate(
    context: typer.Context,
    first: Annotated[str | None, typer.Option("--from", metavar="QUARTER", help="The first origin.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="QUARTER", help="The last origin.")] = None,
    in_sample: Annotated[
        bool, typer.Option("--in-sample", help="Use today's data, and the actual paths of what is exogenous.")
    ] = False,
) -> None:
    """Forecast from past origins with every model, and score the forecasts."""
    from ..deploy.connection import connect
    from ..project.checks.evaluation import evaluated_project, stated_span
    from ..project.folder import ProjectFiles
    from .output import print_result, say, show_table

    project = evaluated_project(ProjectFiles(context.obj))
    stated_span(project, first, last)
    connect(project.location)
    from ..flows.evaluation import evaluation

    outcome = evaluation(str(project.location.root), first, last, in_sample)
    run = project.location.warehouse.load_run(outcome.run_id, ["scores"])
    scores, facts = run.tables["scores"], run.lineage
    say(f"Origins {facts['first']} to {facts['last']}, {facts['mode']}.")
    if not scores["n"].any():
        say("No forecast has an outturn yet. Start earlier, with --from.")
    for variable, own in scores[(scores["n"] > 0) & (scores["horizon"] <= 8)].groupby("variable"):
        table = own.pivot(index="model", columns="horizon", values="msfe_vs_ar")
        show_table(f"{variable}: MSE against the AR, by quarters ahead", table.sort_values(table.columns[0]))
    print_result(scores, outcome.report)
