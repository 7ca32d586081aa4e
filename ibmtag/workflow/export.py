"""From a run, or from one assessment's file, to the tag file of another."""

from pathlib import Path
from typing import Any

from ibmtag.analysis.simulated_tags import simulated_tags
from ibmtag.common.errors import InputError
from ibmtag.common.text import listing
from ibmtag.tables.assessments.files import read_assessment_tags, write_assessment_tags
from ibmtag.tables.assessments.tags import AssessmentTags


def export_tags(source: Path, out: Path, drawing: dict[str, Any], **writing: Any) -> AssessmentTags:
    """`drawing` holds the options of `simulated_tags` that were given, and `writing` those of the file."""
    if source.is_dir() or source.suffix.lower() == ".nc":
        tags = simulated_tags(source, **drawing)
    elif drawing:
        raise InputError(f"{source}: is not a run, so {listing(f'--{name}' for name in drawing)} cannot be used.")
    else:
        tags = read_assessment_tags(source)
    write_assessment_tags(tags, out, **writing)
    return tags
