"""The command that chooses release sites."""

from typing import Annotated

import typer

import ibmtag
from ibmtag.cli.options import Animate, Out, Quiet, Scheduler, Seed, StudyFile, Threads, Workers, running
from ibmtag.cli.run import print_finding

Sites = Annotated[int | None, typer.Option(metavar="K", help="Sites to choose. Default: as many as the study has.")]
Tags = Annotated[int | None, typer.Option(metavar="N", help="Tags per cohort over all sites. Default: the study's.")]


def design(
    study: StudyFile,
    out: Out,
    sites: Sites = None,
    tags: Tags = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
    seed: Seed = None,
    animate: Animate = False,
    quiet: Quiet = False,
) -> None:
    """Find the best sites and split of tags. It also maps the bias of a release in every sea cell."""
    from ibmtag.workflow.design import BEST_STUDY

    how = running(workers, scheduler, threads, quiet)
    results = ibmtag.design(study, out, sites=sites, tags=tags, seed=seed, animate=animate, **how)
    print_finding(results, out)
    print(f"Study file of the recommended design: {out / BEST_STUDY}")
