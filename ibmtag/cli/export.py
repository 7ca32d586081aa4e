"""`ibmtag export`"""

from pathlib import Path
from typing import Annotated

import typer


def export(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results of a run. Or an assessment's file, to convert it.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="NAME.tag for MULTIFAN-CL, NAME.ss for Stock Synthesis.")],
    layout: Annotated[str | None, typer.Option(metavar="NAME", help="mfcl or ss3, if the name does not say.")] = None,
    design: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the one with the most tags.")] = None,
    season: Annotated[
        str | None, typer.Option(metavar="LENGTH", help='A time step such as "3 months". Default: the period.')
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For the draw. Default: the study's.")] = None,
    expected: Annotated[bool, typer.Option("--expected", help="Write expected recaptures, not a draw.")] = False,
    length_cm: Annotated[float | None, typer.Option(metavar="CM", help="Length at release, for MULTIFAN-CL.")] = None,
    age: Annotated[int | None, typer.Option(metavar="YEARS", help="Age at release, for Stock Synthesis.")] = None,
) -> None:
    """Write simulated tags for MULTIFAN-CL or Stock Synthesis."""
    from ibmtag.workflow.export import export_tags

    drawing = {"design": design, "season": season, "seed": seed, "expected": expected or None}
    given = {name: value for name, value in drawing.items() if value is not None}
    tags = export_tags(source, out, given, layout=layout, length_cm=length_cm, age=age)
    totals = f"{tags.releases['released'].sum():,.0f} tags and {tags.recaptures['count'].sum():,.0f} recaptures"
    print(*tags.notes, f"Wrote {totals} to {out}.", sep="\n")
