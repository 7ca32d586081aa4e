"""The command that chooses release sites."""

from typing import Annotated

import typer

import ibmtag
from ibmtag.cli.options import (
    AllowCode,
    Animate,
    NoReport,
    Out,
    Quiet,
    Scheduler,
    Seed,
    StudyFile,
    Threads,
    Workers,
    running,
)
from ibmtag.cli.run import print_finding

Sites = Annotated[int | None, typer.Option(metavar="K", help="Sites to choose. Default: as many as the study has.")]
Tags = Annotated[int | None, typer.Option(metavar="N", help="Tags per cohort over all sites. Default: the study's.")]
Years = Annotated[
    str | None,
    typer.Option(metavar="FIRST-LAST", help="Suit the fishing of these years, as 2006-2013, and test on unseen ones."),
]
Months = Annotated[int | None, typer.Option(metavar="N", help="Ships sail in at most N months of the year.")]
Seasons = Annotated[int | None, typer.Option(metavar="N", help="Let the sites change between N equal seasons.")]


def design(
    study: StudyFile,
    out: Out,
    sites: Sites = None,
    tags: Tags = None,
    years: Years = None,
    months: Months = None,
    seasons: Seasons = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
    seed: Seed = None,
    animate: Animate = False,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
    quiet: Quiet = False,
) -> None:
    """Find the best sites and split of tags. It also maps the bias of a release in every sea cell."""
    from ibmtag.workflow.design import BEST_STUDY

    how = running(workers, scheduler, threads, quiet)
    how |= {"sites": sites, "tags": tags, "years": years, "months": months, "seasons": seasons}
    results = ibmtag.design(study, out, seed=seed, animate=animate, report=not no_report, allow_code=allow_code, **how)
    print_finding(results, out, not no_report)
    print(f"Study file of the recommended design: {out / BEST_STUDY}")
