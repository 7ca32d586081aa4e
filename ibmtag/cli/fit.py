"""`ibmtag fit`"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Recaptures: a matrix, a list of tags, or MARK .inp.")],
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="brownie1 (the default), brownie0, brownie0p, brownie2, brownie3, rates, two-region, continuous or "
            "multistate. Options may follow, as in rates,mixing=0.5; or name a TOML file of them. Repeat to compare.",
        ),
    ] = None,
    mixing: Annotated[float | None, typer.Option(metavar="X", help="Periods that new fish take to mix.")] = None,
    reporting: Annotated[
        str | None, typer.Option(metavar="R", help="Initial tag survival times reporting rate. Default: estimated.")
    ] = None,
    effort: Annotated[str | None, typer.Option(metavar="E1,E2,...", help="Effort, for F = q * effort.")] = None,
    effort_shares: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The share of effort in each part of a period.")
    ] = None,
    bounded: Annotated[bool, typer.Option("--bounded", help="Keep survival at or below 1.")] = False,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any other option of the models.")
    ] = None,
    profile: Annotated[bool, typer.Option("--profile", help="Profile-likelihood intervals.")] = False,
    c_hat: Annotated[float | None, typer.Option(metavar="C", help="Allow for this much overdispersion.")] = None,
    criterion: Annotated[str, typer.Option(metavar="NAME", help="Rank models by aic, aicc or qaic.")] = "aic",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write tables and figures here.")] = None,
    write_inp: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the data for MARK.")] = None,
    where: Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Read only these rows.")] = None,
    period: Annotated[str | None, typer.Option(metavar="NAME", help="List of tags: year, quarter or month.")] = None,
    parts: Annotated[int | None, typer.Option(metavar="N", help="List of tags: equal parts to a period.")] = None,
    start: Annotated[str | None, typer.Option(metavar="DATE", help="List of tags: leave out what is earlier.")] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="List of tags: leave out what is later.")] = None,
    drop_impossible: Annotated[
        bool, typer.Option("--drop-impossible", help="Leave out tags with impossible or missing dates.")
    ] = False,
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=NAME", help="Which column holds what: release_date=Tagged.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Sheet of a workbook, or file in a zip.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Text encoding. Default: detected.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="Decimal mark. Default: detected.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="ORDER", help="dmy or mdy. Default: detected.")] = None,
    read: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="Any other option of the reader.")] = None,
) -> None:
    """Fit models to real recaptures, and rank them."""
    from ibmtag.estimators.settings import parse_assignment
    from ibmtag.tables import parse_pairs
    from ibmtag.workflow.fit import fit_file

    flags = {"reporting": reporting, "effort": _listed(effort), "effort_shares": _listed(effort_shares)}
    assignments = [f"{key}={value}" for key, value in flags.items() if value is not None] + (settings or [])
    options = _given(mixing=mixing, bounded=bounded or None) | dict(map(parse_assignment, assignments))
    reading = _given(
        where=parse_pairs(where) if where else None,
        period=period,
        parts=parts,
        start=start,
        end=end,
        drop_impossible=drop_impossible or None,
        columns=parse_pairs(column) if column else None,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
    ) | dict(map(parse_assignment, read or []))
    result = fit_file(
        file,
        model or ["brownie1"],
        options,
        reading,
        profile=profile,
        c_hat=c_hat,
        criterion=criterion,
        out=out,
        inp=write_inp,
    )
    if as_json:
        print(json.dumps(result.to_dict(), indent=2))
    else:
        print(*getattr(result, "fits", []), result, sep="\n\n\n")


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _listed(numbers: str | None) -> str | None:
    """Lets a list be typed without brackets, and its numbers without a leading zero."""
    if numbers is None:
        return None
    return json.dumps([number.strip() for number in numbers.strip("[] ").split(",")])
