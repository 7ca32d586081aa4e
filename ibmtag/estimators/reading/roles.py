"""The columns of recapture tables, and the names that each goes by."""

from ibmtag.tables.roles import Names
from ibmtag.tables.tags.vocabulary import NUMBER, OF_RELEASES, RECAPTURE, RECAPTURED, RELEASE, RELEASED, of_events

NAMES: Names = {
    **OF_RELEASES,
    "released": [RELEASED, ("lendist", "N", "Ni"), ("R", "Ri")],
    "cohort": [of_events(RELEASE, ("period", "year")), ("year",)],
    "period": [of_events(events, ("period", "year")) for events in (RECAPTURE, ("catch",), ("return",))],
    "part": [],
    "recaptures": [RECAPTURED, NUMBER],
    "history": [("ch", "capture history", "encounter history")],
}
