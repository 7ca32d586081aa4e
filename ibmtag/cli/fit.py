"""`ibmtag fit`"""

import json
import re
from pathlib import Path
from typing import Annotated, Any

import typer


def fit(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A recapture matrix, a list of tags, capture histories, a table of releases, or a file of Program "
            "MARK, MULTIFAN-CL or Stock Synthesis.",
        ),
    ],
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="brownie1 (the default), brownie0, brownie0p, brownie2, brownie3, seber, H0, H01, H02, H1 (the "
            "default with --young), rates (the default with --released-alive), two-region, continuous or multistate. "
            "Options may follow, as in rates,mixing=0.5 or 'brownie1,S=age+time'; or name a TOML file of them. "
            "Repeat to compare and average.",
        ),
    ] = None,
    recaptures: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The recaptures, if FILE holds only releases. An id joins them.")
    ] = None,
    by: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="A column that makes groups.")] = None,
    young: Annotated[
        list[str] | None, typer.Option(metavar="VALUE", help="The group tagged young. Repeat for older classes.")
    ] = None,
    released_alive: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fish caught and let go; FILE then holds those kept.")
    ] = None,
    covariates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Numbers by period or group, for formulas.")
    ] = None,
    mixing: Annotated[float | None, typer.Option(metavar="X", help="Periods that new fish take to mix.")] = None,
    reporting: Annotated[
        str | None,
        typer.Option(
            metavar="R",
            help="Initial tag survival times reporting rate: one value, one for each period, or by group "
            "as in high=1. Default: estimated.",
        ),
    ] = None,
    effort: Annotated[
        str | None, typer.Option(metavar="E1,E2,...", help="Effort, for F = q * effort or a formula.")
    ] = None,
    effort_shares: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The share of effort in each part of a period.")
    ] = None,
    bounded: Annotated[bool, typer.Option("--bounded", help="Keep survival at or below 1.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other option of the models, such as S=age+time or M=0.2."),
    ] = None,
    profile: Annotated[bool, typer.Option("--profile", help="Profile-likelihood intervals.")] = False,
    c_hat: Annotated[float | None, typer.Option(metavar="C", help="Allow for this much overdispersion.")] = None,
    criterion: Annotated[str, typer.Option(metavar="NAME", help="Rank models by aic, aicc, qaic or qaicc.")] = "aic",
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
    from ibmtag.workflow.fit import fit_file, printout

    flags = {"effort": _listed(effort), "effort_shares": _listed(effort_shares)}
    assignments = [f"{key}={value}" for key, value in flags.items() if value is not None] + (settings or [])
    options = _given(mixing=mixing, bounded=bounded or None, reporting=_reporting(reporting)) | dict(
        map(parse_assignment, assignments)
    )
    reading = _given(
        recaptures=recaptures,
        by=by or None,
        young=young or None,
        released_alive=released_alive,
        covariates=covariates,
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
        model or ["rates" if released_alive else "H1" if young else "brownie1"],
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
        print(printout(result))


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _reporting(text: str | None) -> Any:
    """Lets a list be typed without brackets, and a table by group without braces."""
    from ibmtag.estimators.settings import parse_assignment

    if text is None:
        return None
    value = parse_assignment(f"reporting={text}")[1]
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[^=(]+=[^=,]+(,[^=]+=[^=,]+)*", value):
        return dict(map(parse_assignment, value.split(",")))
    return [each.strip() for each in value.strip("[]").split(",")] if "," in value else value


def _listed(numbers: str | None) -> str | None:
    """Lets a list be typed without brackets, and its numbers without a leading zero."""
    if numbers is None:
        return None
    return json.dumps([number.strip() for number in numbers.strip("[] ").split(",")])
