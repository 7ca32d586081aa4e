"""The `[analysis]` table: which estimators are compared with which references."""

from pydantic import Field

from ibmtag.settings import Settings


class RecaptureAreas(Settings):
    percent: tuple[float, ...] = Field((5, 25, 50, 67, 95), description="Shares of recaptures that the areas hold.")
    months: tuple[int, ...] = Field((1, 3, 6), description="Months at liberty over which recaptures are counted.")


class AnalysisSettings(Settings):
    models: tuple[str, ...] = Field(("brownie1",), description="Estimators to try.")
    recapture_areas: RecaptureAreas = Field(RecaptureAreas(), description="References by recapture area.")
