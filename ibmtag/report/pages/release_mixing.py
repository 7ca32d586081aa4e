"""The section of the page on the mixing of a programme's releases."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ibmtag.analysis.results import Results
from ibmtag.report.figures.release_mixing import at_threshold, plot_mixed_share, plot_mixing_map
from ibmtag.report.pages.parts import Column, PageTable, Picture, Section
from ibmtag.report.wording import counted, percent

_MOST_ROWS = 200


def release_mixing(results: Results) -> Section | None:
    if "mixing_by_release" not in results.tables:
        return None
    unit = results.study.analysis.release_mixing.by
    pictures = [
        Picture("mixing_map", f"The mixing period of each {unit}.", partial(plot_mixing_map, results)),
        Picture(
            "mixed_share",
            "The share of the tags that can be used after leaving out so many periods. A lower threshold is stricter.",
            partial(plot_mixed_share, results),
        ),
    ]
    return Section(f"Mixing of each {unit}", list(_paragraphs(results, unit)), pictures, [_listing(results, unit)])


def _paragraphs(results: Results, unit: str) -> Iterator[str]:
    own_region = results.study.analysis.release_mixing.reference == "release region"
    yield (
        f"A {unit} has mixed once its fish meet the same fishing as unmarked fish of their age in "
        f"{'the region of release' if own_region else 'the management region'}, and go on doing so. Its mixing period "
        "is the number of periods, counting that of release, whose recaptures an assessment should leave out."
    )
    rows = at_threshold(results)
    mixed = rows.dropna(subset="periods").sort_values("periods")
    share = mixed.tags.cumsum() / rows.tags.sum()
    text = (
        f"At a threshold of {rows.threshold.iloc[0]:g}, {len(mixed):,} of {counted(len(rows), unit)} "
        f"({percent(mixed.tags.sum() / rows.tags.sum())} of the tags) mix before the study ends or 99% are dead."
    )
    if (share >= 0.5).any():
        text += f" Half of all tags have mixed after {counted(int(mixed.periods[share >= 0.5].iloc[0]), 'period')}."
    yield text
    if (left_out := results.tables.get("releases_left_out")) is not None:
        causes = "; ".join(f"{counted(row['rows'], 'row')} with {row['cause']}" for _, row in left_out.iterrows())
        yield f"These releases were not simulated: {causes}."


def _listing(results: Results, unit: str) -> PageTable:
    rows = results.tables["mixing_by_release"]
    largest = at_threshold(results).nlargest(_MOST_ROWS, "tags")
    periods = rows.pivot(index="release", columns="threshold", values="periods").astype(float).rename(columns=str)
    frame: pd.DataFrame = largest.join(periods, on="release")
    columns = {
        "release": Column(unit.capitalize()),
        "date": Column("Date"),
        "tags": Column("Tags"),
        "reference": Column("Compared with"),
        **{name: Column(f"Periods at {name}", "{:.0f}".format) for name in periods},
        "periods_followed": Column(
            "Periods followed", "{:.0f}".format, "While there was fishing, and 1% of the fish lived."
        ),
    }
    which = f"the {_MOST_ROWS} largest {unit}s" if len(periods) > _MOST_ROWS else f"each {unit}"
    caption = f"Mixing periods of {which}, by threshold. All are in mixing_by_release.csv."
    return PageTable("mixing_by_release", caption, frame, columns, search="release")
