"""The `[programme]` table: the releases of a real tagging programme, and their recaptures."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ibmtag.common.settings import Settings
from ibmtag.tables import TableSettings


def _path_alone(table: Any) -> Any:
    return {"path": table} if isinstance(table, str | Path) else table


TableOrPath = Annotated[TableSettings, BeforeValidator(_path_alone)]


class ProgrammeSettings(Settings):
    releases: TableOrPath | None = Field(None, description="A table of releases, or of tags with their recaptures.")
    recaptures: TableOrPath | None = Field(None, description="A table of recaptures, each naming its release.")
