"""The block of tags in Stock Synthesis's data files."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError, warn
from ibmtag.tables.assessments.stream import NumberStream, comment_text, is_number, row_text, words_of
from ibmtag.tables.assessments.tags import AssessmentTags

PROGRAM = "Stock Synthesis"
_SIGNS = re.compile(r"#V3\.\d\d|#[_ ]*(?:start_?yr|styr|do[_ ]tags)(?![a-z])|#_Stock_Synthesis", re.IGNORECASE)
# Only its place marks the block, but Stock Synthesis and r4ss both label its first number.
_LABEL = re.compile(r"\s*(?:\d+\s*)?#[_ ]*do[_ ]tags(?![a-z])", re.IGNORECASE)
_SEASONS = "# Months in each season:"
_RELEASE = ("release", "region", "year", "season", "tfill", "sex", "age", "released")
_RECAPTURE = ("release", "year", "season", "fleet", "count")


def recognises(source: str, text: str) -> bool:
    first = next(filter(None, map(words_of, text[:200_000].split("\n"))), [""])
    return is_number(first[0]) and bool(_SIGNS.search(text))


def parse(lines: Sequence[str], source: str) -> AssessmentTags:
    labelled = [i for i, line in enumerate(lines) if _LABEL.match(line[:200])]
    starts = [i for i in labelled if words_of(lines[i])] or labelled
    if not starts:
        raise InputError(
            f"{source}: is a {PROGRAM} file, but no line is labelled as the start of its tags. In the data file, "
            "write `# do tags` after the first number of that block."
        )
    stream = NumberStream(lines, source, PROGRAM, starts[0])
    if not (kind := stream.whole("do_tags", 0, 2)):
        raise InputError(f"{source}, line {starts[0] + 1}: this {PROGRAM} file has no tags. Check the path.")
    groups, rows = stream.whole("the number of tag groups", 1), stream.whole("the number of recapture rows")
    mixing, tracked = stream.whole("the mixing latency"), stream.whole("the most seasons at liberty")
    fewest = stream.whole("the fewest recaptures") if kind == 2 else None
    releases, recaptures = (
        stream.rows(groups, _RELEASE, "the releases"),
        stream.rows(rows, _RECAPTURE, "the recaptures"),
    )
    if stream.left and len(words_of(lines[stream.line - 1])) == len(_RECAPTURE):
        stream.fail(stream.line, f"more than the stated {rows:,} rows of recaptures follow")
    releases = releases.drop(columns="tfill").assign(release=np.arange(1, groups + 1))  # as the program renumbers them

    seasons = _seasons(lines[: starts[0]], source) or _equal_seasons(releases, recaptures, source)
    for frame, own in ((releases, ("region", "released")), (recaptures, ("fleet", "count"))):
        for column, most in (("release", groups), ("year", 9000), ("season", len(seasons)), (own[0], 1e6)):
            stream.require(frame, column, 1, most)
        stream.require(frame, own[1], 0, whole=False)
    stream.require(releases, "sex", 0, 2)
    stream.require(releases, "age", 0, 1000)
    notes = [f"A {PROGRAM} file of {groups:,} release groups, with seasons of {row_text(seasons)} months."]
    notes += [f"The first of the file's {len(starts)} data sets was read."] * (len(starts) > 1)
    return AssessmentTags(releases, recaptures, seasons, source, tuple(notes), 1.0, mixing, tracked, fewest)


def _seasons(above: Sequence[str], source: str) -> tuple[float, ...]:
    """From the head of a whole file, or from the comment above a block that ibmtag wrote."""
    stream = NumberStream(above, source, PROGRAM)
    if stream.left:
        stream.take(2, "the first and last year")
        count = stream.whole("the number of seasons", 1, 366)
    else:
        stream = NumberStream([line[len(_SEASONS) :] * line.startswith(_SEASONS) for line in above], source, PROGRAM)
        count = stream.left
    line, months = stream.line, stream.take(count, "the months in each season")
    if (months <= 0).any() or months.sum() > 12.1:
        stream.fail(line, f"the months in each season cannot be {row_text(months):.60}")
    return tuple(months.tolist())


def _equal_seasons(releases: pd.DataFrame, recaptures: pd.DataFrame, source: str) -> tuple[float, ...]:
    count = int(np.clip(np.concatenate([releases["season"], recaptures["season"]]).max(), 1, 12))
    warn(f"{source}: lacks the head of the data file, so a year was taken to have {count} seasons of equal length.")
    return (12 / count,) * count


def text_of(tags: AssessmentTags) -> str:
    """The block alone, to take the place of the one in a data file. `tags` has ages."""
    groups = tags.releases.groupby("release")
    releases = groups.first().assign(released=groups["released"].sum(), release=np.arange(1, groups.ngroups + 1))
    releases = releases.assign(tfill=999, sex=releases.get("sex", 0))
    recaptures = tags.recaptures.groupby(list(_RECAPTURE[:-1]), as_index=False, sort=False)["count"].sum()
    own = releases.loc[recaptures["release"]]
    recaptures["release"] = own["release"].to_numpy()
    waited = (recaptures[["year", "season"]].to_numpy() - own[["year", "season"]].to_numpy()) @ [len(tags.seasons), 1]
    tracked = int(waited.max(initial=0)) + 1 if tags.tracked_seasons is None else tags.tracked_seasons

    lines = [f"# {comment_text(note)}" for note in tags.notes] + [f"{_SEASONS} {row_text(tags.seasons)}"]
    lines += [f"{1 if tags.fewest_recaptures is None else 2} # do tags", f"{len(releases)} # N tag groups"]
    lines += [f"{len(recaptures)} # N recap events", f"{tags.mixing_seasons} # mixing latency, in seasons"]
    lines += [f"{tracked} # max periods"]
    lines += [] if tags.fewest_recaptures is None else [f"{tags.fewest_recaptures} # fewest recaptures"]
    lines += ["#_TG area year seas tfill sex age Nrelease", *map(row_text, releases[list(_RELEASE)].to_numpy())]
    lines += ["#_TG year seas fleet Nrecap", *map(row_text, recaptures[list(_RECAPTURE)].to_numpy())]
    return "\n".join(lines) + "\n"
