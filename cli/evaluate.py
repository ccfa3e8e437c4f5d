"""The command that evaluates the project's forecasts."""

from typing import Annotated

import typer

from . import arguments as a

app = typer.Typer()


@app.command()
def evaluate(
    context: typer.Context,
    first: Annotated[str | None, typer.Option("--from", metavar="QUARTER", help="The first origin.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="QUARTER", help="The last origin.")] = None,
    in_sample: Annotated[
        bool, typer.Option("--in-sample", help="Use today's data, and the actual paths of what is exogenous.")
    ] = False,
    reestimate: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Estimate the structural model again every N origins; 0 never does. By default 8, if adopted "
            "estimates have seen what is forecast.",
        ),
    ] = None,
) -> None:
    """Forecast from past origins with every model, and score the forecasts."""
    from ..deploy.connection import connecting

    with connecting(location := a.location(context)):
        from ..evaluation.scope import estimation_interval, evaluated_project, stated_span
        from ..flows.evaluation import evaluation
        from ..project.folder import Project
        from ..project.settings import PUBLISHED_ROUND, UNJUDGED_ROUND
        from ..runs.facts import EvaluationFacts
        from ..runs.run import load_run
        from ..runs.tables.evaluation import HEAD_TO_HEAD, SCORES
        from .output import print_result, say, show_table
        from .summaries import show_findings

        project = evaluated_project(Project.read(context.obj))
        stated_span(project, first, last)
        estimation_interval(project, reestimate)

    outcome = evaluation(str(location.root), first, last, in_sample, reestimate)
    run = load_run(location, outcome.run_id, [SCORES, HEAD_TO_HEAD])
    scores = run.tables["scores"]
    facts = run.facts_as(EvaluationFacts)
    show_findings(location, outcome.run_id)
    say(f"Origins {facts.first} to {facts.last}, {facts.mode}.")
    if not scores["n"].any():
        say("No forecast has an outturn yet. Start earlier, with --from.")
    shown = (scores["n"] > 0) & (scores["horizon"] <= 8)
    shown &= ~scores["model"].isin([PUBLISHED_ROUND, UNJUDGED_ROUND])
    for variable, rows in scores[shown].groupby("variable"):
        table = rows.pivot(index="model", columns="horizon", values="msfe_vs_ar")
        show_table(f"{variable}: MSE against the AR, by quarters ahead", table.sort_values(table.columns[0]))
    pairs = run.tables["head_to_head"].query("measure == 'annual' and horizon <= 8")
    for rival, rows in pairs[pairs["rival"].isin(project.settings.evaluation.outside)].groupby("rival"):
        table = rows.assign(row=rows["variable"] + ", " + rows["model"]).pivot(
            index="row", columns="horizon", values="msfe_ratio"
        )
        show_table(f"Annual rates: MSE against '{rival}'", table)
    if len(rows := pairs[pairs["rival"] == UNJUDGED_ROUND]):
        table = rows.pivot(index="variable", columns="horizon", values="msfe_ratio")
        show_table("Annual rates: MSE of published rounds, with judgment over without", table)
    print_result(scores, outcome.report)
