"""Picking rows from the results' tables, with the defaults that all figures and sentences share."""

from collections.abc import Sequence

import pandas as pd

from ibmtag.analysis.comparison import REGION
from ibmtag.analysis.results import Results, StoredResults
from ibmtag.common.errors import InputError, suggest
from ibmtag.study.sites import JOINER

Names = str | Sequence[str]
MOST_LINES = 8  # as many as there are colours


def table(results: StoredResults, name: str) -> pd.DataFrame:
    if name not in results.tables:
        raise InputError(f"These results have no table '{name}' to draw. They have: {', '.join(results.tables)}.")
    return results.tables[name]


def where(rows: pd.DataFrame, **labels: Names) -> pd.DataFrame:
    """The rows with these labels; there may be none."""
    for column, names in labels.items():
        rows = rows[rows[column].isin(listed(names))]
    return rows


def pick(rows: pd.DataFrame, **labels: Names) -> pd.DataFrame:
    """As `where`, for labels that a user gave: one that matches nothing is refused."""
    for column, names in labels.items():
        known = list(rows[column].unique())
        for name in listed(names):
            if name not in known:
                raise InputError(f"{column}: these results have no '{name}' to draw here. {suggest(str(name), known)}")
        rows = where(rows, **{column: names})
    return rows


def listed(names: Names) -> list[str]:
    return list(names) if pd.api.types.is_list_like(names) else [str(names)]


def ranked_designs(results: Results) -> pd.DataFrame:
    """Best first. Those with no rank come last, the fewer their sites the later."""
    return results.tables["designs"].sort_values(["rank", "sites"], ascending=[True, False], kind="stable")


def leading_design(results: Results) -> str:
    return str(ranked_designs(results).design.iloc[0])


def leading_model(results: Results) -> str:
    """The one that ranks the designs."""
    return period_models(results)[0]


def period_models(results: Results) -> list[str]:
    """The models that were fitted to every design. Spatial ones, which need all the sites, are not."""
    designs = where(results.tables["summary"], reference=REGION).groupby("model", sort=False).design.nunique()
    return list(designs.index[designs == designs.max()])


def usual_parameters(results: Results, model: str) -> list[str]:
    """S and f, unless the periods are too few for the model to have one."""
    offered = set(where(results.tables["summary"], model=model, reference=REGION).parameter)
    return [parameter for parameter in ("S", "f") if parameter in offered]


def telling_designs(results: Results) -> list[str]:
    """As many as one chart can hold: the best, all sites together, and then the best single sites."""
    designs = ranked_designs(results)
    together = designs[designs.sites == designs.sites.max()]
    names = [designs.design.iloc[0], together.design.iloc[0], *designs.design[designs.sites == 1]]
    return list(dict.fromkeys(names))[:MOST_LINES]


def ranked_name(results: Results, design: str) -> str:
    """The rank tells designs apart when their names are cut short."""
    rank = where(results.tables["designs"], design=design)["rank"].max()
    return (f"{rank:.0f}. " if pd.notna(rank) else "") + design_name(results, design)


def design_name(results: Results, design: str) -> str:
    """The design of many sites together is named for what it is."""
    sites, events = [site.name for site in results.study.sites], results.tallies.events
    groups = [] if events is None else list(events.group.unique())
    kind = " and ".join(["sites"] * bool(sites) + ["groups"] * bool(groups))
    names = sites + groups
    return f"all {len(names)} {kind}" if len(names) > 2 and design == JOINER.join(names) else design
