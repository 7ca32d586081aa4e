"""The `[design]` table: what `ibmtag design` may choose from."""

from ibmtag.settings import Settings


class DesignSettings(Settings):
    pass
