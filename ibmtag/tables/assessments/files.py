"""Telling an assessment's file from a table, and reading and writing either layout."""

import os
from dataclasses import replace
from pathlib import Path

from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest, warn
from ibmtag.common.text import write_text
from ibmtag.tables.assessments import multifan, synthesis
from ibmtag.tables.assessments.tags import AssessmentTags
from ibmtag.tables.read import Content, load

LAYOUTS = {"mfcl": multifan, "ss3": synthesis}
_MOST_CHARACTERS = 50_000_000
_HEADING = "# Written by ibmtag.\n"
_STAND_INS = {"length": 50.0, "age": 1}


def parse_assessment(source: str, content: Content) -> AssessmentTags | None:
    """None if the content is not that of an assessment's file."""
    for layout in LAYOUTS.values():
        if isinstance(content, str) and layout.recognises(source, content):
            limits.require_within(len(content), _MOST_CHARACTERS, f"{source}: characters", "Keep only the tags.")
            return layout.parse(content.split("\n"), source)
    return None


def read_assessment_tags(path: str | os.PathLike[str]) -> AssessmentTags:
    """Read a MULTIFAN-CL .tag file, or the tags in a Stock Synthesis data file.

    `read_recaptures` and a study's `[programme]` read these files too. This function keeps them as they are, to be
    looked at, changed, or written again.

    Parameters
    ----------
    path : path
        The file. Its layout is told from its content.

    Returns
    -------
    AssessmentTags
        The release groups and their recaptures, as two DataFrames.

    Examples
    --------
    >>> read_assessment_tags("skj.tag").releases.groupby("programme")["released"].sum()  # doctest: +SKIP
    """
    tags = parse_assessment(*load(path, {}))
    if tags is None:
        raise InputError(f"{path}: is neither a MULTIFAN-CL .tag file nor a Stock Synthesis data file. Check the path.")
    return tags


def write_assessment_tags(
    tags: AssessmentTags,
    path: str | os.PathLike[str],
    layout: str | None = None,
    *,
    length_cm: float | None = None,
    age: int | None = None,
) -> None:
    """Write tags as a MULTIFAN-CL .tag file, or as the block of tags for a Stock Synthesis data file.

    Parameters
    ----------
    tags : AssessmentTags
        From `simulated_tags` or `read_assessment_tags`.
    path : path
        The file to write. It replaces only a file that ibmtag wrote.
    layout : {"mfcl", "ss3"}, optional
        By default "mfcl" for a name that ends in .tag, and "ss3" for one that ends in .ss or .dat.
    length_cm : float, optional
        The length at release of all fish, for MULTIFAN-CL. Without it, tags that have no lengths are given 50 cm,
        with a warning.
    age : int, optional
        Their age in years, for Stock Synthesis. Without it, tags that have no ages are given 1, with a warning.

    Examples
    --------
    >>> write_assessment_tags(simulated_tags("results"), "simulated.tag", length_cm=45)  # doctest: +SKIP
    """
    layout = layout or {".tag": "mfcl", ".ss": "ss3", ".dat": "ss3"}.get(Path(path).suffix.lower())
    if layout is None:
        raise InputError(f"{path}: the name does not show the layout. End it in .tag or .ss, or give `layout`.")
    if layout not in LAYOUTS:
        raise InputError(f"`layout` (--layout) cannot be '{layout}'. {suggest(layout, LAYOUTS)}")
    column, option, value = ("length", "length_cm", length_cm) if layout == "mfcl" else ("age", "age", age)
    if value is not None and not (0 <= value <= 1000 and (column == "length" or value == int(value))):
        raise InputError(f"`{option}` cannot be {value}. Give the fish's {column} at release.")
    if value is None and column not in tags.releases:
        value = _STAND_INS[column]
        warn(f"{path}: the tags have no {column} at release, so {value:g} was written. Give `{option}` to change it.")
    if value is not None:
        filled = (frame.assign(**{column: value}) for frame in (tags.releases, tags.recaptures))
        tags = replace(tags, releases=next(filled), recaptures=next(filled))
    _require_ours(Path(path))
    write_text(_HEADING + LAYOUTS[layout].text_of(tags), Path(path))


def _require_ours(path: Path) -> None:
    """A block of tags written over an assessment's data file would destroy the rest of it."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_HEADING) - 1) not in (_HEADING[:-1].encode(), b""):
                raise InputError(f"{path}: exists, and ibmtag did not write it. Choose another name, or delete it.")
