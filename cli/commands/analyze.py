"""`drowsylab analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..findings import print_counts, print_scores, print_warnings
from ..read_options import with_read_options
from ..rule_options import EpochLength, Rule, chosen_recipe
from ..terminal import progress_bars, stdout

if TYPE_CHECKING:
    from ...analysis.read.options import ReadOptions


@with_read_options
def command(
    context: typer.Context,
    path: Annotated[Path, typer.Argument(help="A recording, a session, a study or an .npz.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    recipe: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="See: drowsylab recipes")
    ] = "default",
    rule: Rule = None,
    epoch_length: EpochLength = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", help="The most processes; -1 is one a core.")
    ] = -1,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler: tcp://HOST:PORT.")
    ] = None,
    cache: Annotated[
        bool, typer.Option(help="Keep and reuse features, scores and figures.")
    ] = True,
    *,
    options: "ReadOptions",
) -> None:
    """Run a recipe, score it on new subjects, and write a report."""
    from ...analysis.compute.memory import tune_memory

    tune_memory()
    from ...analysis.analyze_study import analyze, draw_report
    from ...analysis.results.folder import REPORT_FILE

    with chosen_recipe(context, path, recipe, epoch_length) as chosen, progress_bars() as progress:
        outcome = analyze(
            path,
            recipe=chosen,
            rule=rule,
            out=out,
            options=options,
            jobs=jobs,
            cluster=cluster,
            cache=cache,
            report=False,
            progress=progress,
        )
    print_warnings(outcome)
    print_counts(outcome.results)
    print_scores(outcome.results)
    with progress_bars() as progress:
        draw_report(outcome, out, progress)
    stdout.print(f"Wrote {out / REPORT_FILE}")
