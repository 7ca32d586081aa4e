"""The command that fits the simulator."""

import textwrap

import ibmtag
from ibmtag.cli.options import AllowCode, NoReport, Out, Quiet, Scheduler, Seed, StudyFile, Threads, Workers, running
from ibmtag.cli.run import print_finding


def estimate(
    study: StudyFile,
    out: Out,
    workers: Workers = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
    seed: Seed = None,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
    quiet: Quiet = False,
) -> None:
    """Fit the simulator to real recaptures, for rates that hold for the whole region. The same command resumes."""

    def announce(notes: str) -> None:
        print(*(textwrap.fill(note, 100) for note in notes.splitlines()), sep="\n", flush=True)

    how = running(workers, scheduler, threads, quiet)
    results = ibmtag.estimate(
        study, out, seed=seed, report=not no_report, allow_code=allow_code, announce=announce, **how
    )
    shown = results.parameters[["parameter", "estimate", "lower", "upper", "units"]]
    print(f"\n{shown.to_string(index=False, float_format='{:.4g}'.format)}\n")
    print_finding(results, out, not no_report)
