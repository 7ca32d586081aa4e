"""A name for the inputs of a piece of work, under which its finished parts are kept."""

import hashlib
import json

from ibmtag.common.code_version import CODE_VERSION
from ibmtag.fields import Fields
from ibmtag.study import Study


def fingerprint(study: Study, fields: Fields, *more: str | bytes) -> str:
    """It follows the code, every key of the study but its name, the fields' grid, dates and values, and `more`.

    `more` is for the contents of other files that the study names. `Plan.fingerprint` is the narrower one of a run.
    """
    edges = study.time.edges
    settings = study.model_dump(mode="json", exclude={"name"})
    outlines = [region.geometry.wkb for region in (study.region, *study.regions)]
    parts: list[str | bytes] = [
        CODE_VERSION,
        json.dumps(settings),
        edges.tobytes(),
        fields.scan(*edges[[0, -1]]).fingerprint,
    ]
    digest = hashlib.sha256()
    for part in parts + outlines + list(more):
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return digest.hexdigest()[:24]
