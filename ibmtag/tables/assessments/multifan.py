"""MULTIFAN-CL's .tag files."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError
from ibmtag.tables.assessments.stream import NumberStream, comment_text, is_number, row_text, words_of
from ibmtag.tables.assessments.tags import MONTHS, QUARTERS, AssessmentTags

PROGRAM = "MULTIFAN-CL"
_HEADING = re.compile(r"#\s*RELEASE\s+GROUPS\s+STARTING\s+LENGTH", re.IGNORECASE)
_PROGRAMME = re.compile(r"#.{0,200}?Tag_program\w*\s+(\S.*?)\s*$", re.IGNORECASE)
_MONTHLY = "# Months stand for themselves, not for quarters."
_RECAPTURE = ("length", "fleet", "year", "month", "count")


def recognises(source: str, text: str) -> bool:
    first = next(filter(None, map(words_of, text[:200_000].split("\n"))), [""])
    named = re.search(r"\.tag(\.\w+|\))?$", source, re.IGNORECASE)
    return all(map(is_number, first)) and bool(named or _HEADING.search(text[:200_000]))


def parse(lines: Sequence[str], source: str) -> AssessmentTags:
    stream = NumberStream(lines, source, PROGRAM)
    groups, shortest = stream.whole("the number of release groups", 1), stream.take(1, "the first length")[0]
    bins, step = stream.whole("the number of length classes", 1), stream.take(1, "the width of a length class")[0]
    if step <= 0 or shortest < 0:
        stream.fail(stream.line, f"length classes cannot start at {shortest:g} and be {step:g} wide")
    rows = [stream.whole(f"the number of recapture rows of group {group + 1}") for group in range(groups)]

    heads, released, caught = [], [], []
    for group, count in enumerate(rows, 1):
        line = stream.line
        region, year = stream.whole(f"the region of group {group}", 1), stream.whole("its year", 1, 9000)
        heads.append((group, _programme(lines, line), region, year, stream.whole("its month", 1, 12), line))
        released.append(stream.take(bins, f"the releases of group {group}"))
        caught.append(stream.rows(count, _RECAPTURE, f"the recaptures of group {group}"))
    if stream.left:
        stream.fail(stream.line, f"more follows the last of the {groups:,} groups")

    releases = pd.DataFrame(heads, columns=["release", "programme", "region", "year", "month", "line"])
    releases = releases.loc[releases.index.repeat(bins)].reset_index(drop=True)
    releases = releases.assign(length=np.tile(shortest + step * np.arange(bins), groups), released=np.ravel(released))
    recaptures = pd.concat(caught, ignore_index=True).assign(release=np.repeat(np.arange(1, groups + 1), rows))
    stream.require(releases, "released", 0, whole=False)
    for column, least, most in (("fleet", 1, 1e6), ("year", 1, 9000), ("month", 1, 12)):
        stream.require(recaptures, column, least, most)
    for column in ("length", "count"):
        stream.require(recaptures, column, 0, whole=False)
    recaptures["length"] = shortest + step * np.clip((recaptures["length"] - shortest + 1e-9) // step, 0, bins - 1)

    quarterly = _MONTHLY not in lines and {*releases["month"], *recaptures["month"]} <= {2, 5, 8, 11}
    for frame in (releases, recaptures):
        frame["season"] = (frame.pop("month") + quarterly) // (3 if quarterly else 1)
    note = (
        f"A {PROGRAM} file of {groups:,} release groups." + " Months 2, 5, 8 and 11 are taken as quarters." * quarterly
    )
    return AssessmentTags(releases, recaptures, QUARTERS if quarterly else MONTHS, source, (note,), step)


def _programme(lines: Sequence[str], line: int) -> str:
    """Only the comment above a group names its programme."""
    for above in (lines[i] for i in range(line - 2, -1, -1)):
        if words_of(above):
            break
        if found := _PROGRAMME.match(above.strip()[:400]):
            return found[1]
    return ""


def text_of(tags: AssessmentTags) -> str:
    """`tags` has lengths."""
    if tags.numbered and sum(tags.seasons) < 11.9:
        raise InputError(f"{tags.source}: its years are not of 12 months, which {PROGRAM} needs. Keep its own layout.")
    edges = np.concatenate([[0], np.cumsum(tags.seasons)])
    month = np.ceil((edges[:-1] + edges[1:]) / 2 - 0.01).astype(int)  # a season goes by its middle month
    shortest, step = tags.releases["length"].min(), tags.length_step
    bins = int(np.rint((tags.releases["length"].max() - shortest) / step)) + 1
    groups = tags.releases.groupby("release")
    caught = dict(iter(tags.recaptures.assign(month=month[tags.recaptures["season"] - 1]).groupby("release")))

    lines = [f"# {comment_text(note)}" for note in tags.notes] + [_MONTHLY] * (tags.seasons == MONTHS)
    lines += ["# RELEASE GROUPS    STARTING LENGTH    NUMBER INTERVALS    INTERVAL LENGTH"]
    lines += [row_text([groups.ngroups, shortest, bins, step]), "# TAG RECOVERIES"]
    lines += [
        f"# {row_text(range(1, groups.ngroups + 1))}",
        row_text([len(caught.get(group, ())) for group, _ in groups]),
    ]
    for number, (group, rows) in enumerate(groups, 1):
        head, place = rows.iloc[0], np.rint((rows["length"] - shortest) / step).astype(int)
        programme = comment_text(head.get("programme", "")).replace(" ", "_")
        lines += [
            "#",
            f"# {number} - RELEASE REGION    YEAR    MONTH" + f"   Tag_program  {programme}" * bool(programme),
        ]
        lines += [row_text([head["region"], head["year"], month[int(head["season"]) - 1]])]
        lines += [row_text(np.bincount(place, rows["released"], bins))]
        lines += ["# LENGTH RELEASE    FISHERY    RECAP YEAR    RECAP MONTH    NUMBER"]
        lines += map(row_text, caught[group][list(_RECAPTURE)].to_numpy()) if group in caught else []
    return "\n".join(lines) + "\n"
