"""Tables of recaptures for several groups of fish, over the same periods."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest
from ibmtag.common.text import listing
from ibmtag.estimators.recaptures import Recaptures

if TYPE_CHECKING:
    import pandas as pd

MOST_GROUPS = 200


class GroupedRecaptures:
    """One table of recaptures for each group, such as a sex, an age at tagging or a kind of tag.

    Parameters
    ----------
    tables : mapping
        From each group's value to its `Recaptures`; with several `by`, from a tuple of values. The tables have the
        same periods, and may differ in their cohorts and covariates.
    by : str or sequence of str
        What tells the groups apart. Formulas may use these names, and `group` for all of them together.
    young : str or sequence of str, optional
        The value of the groups that were tagged young. They are adults from their second period on. For more age
        classes give several values, youngest first: a fish moves up one class each period.
    source : str, optional
        What to call the data in messages. By default, the first table's.
    notes : sequence of str
        What a reader took from its file. Every fit prints them first.

    Examples
    --------
    >>> adults, young = Recaptures([100], [[12, 5]]), Recaptures([300], [[45, 9]])
    >>> GroupedRecaptures({"adult": adults, "young": young}, young="young").first_age
    (1, 0)
    """

    def __init__(
        self,
        tables: Mapping[Any, Recaptures],
        by: str | Sequence[str] = "group",
        young: object = None,
        source: str | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        if not (isinstance(tables, Mapping) and tables and all(isinstance(x, Recaptures) for x in tables.values())):
            raise InputError(f"{source or 'groups'}: give a dict from each group's name to its Recaptures.")
        self.tables = tuple(tables.values())
        self.source, self.notes = str(source or self.tables[0].source), tuple(notes)
        self.by = _words(by)
        self.keys = tuple(map(_words, tables))
        self.names = tuple(" ".join(key) for key in self.keys)
        self._check()
        self.labels, self.parts, self.periods = self.tables[0].labels, self.tables[0].parts, self.tables[0].periods
        self.age_column, self.young = self._age_classes(() if young is None else _words(young))

    def replace(self, **changes: Any) -> GroupedRecaptures:
        """A copy with some of the constructor's arguments changed."""
        own: dict[str, Any] = {"tables": dict(zip(self.keys, self.tables, strict=True))}
        return GroupedRecaptures(**own | {x: getattr(self, x) for x in ("by", "young", "source", "notes")} | changes)

    def __getitem__(self, group: object) -> Recaptures:
        if (name := " ".join(_words(group))) not in self.names:
            raise KeyError(f"{self.source} has no group '{name}'. {suggest(name, self.names)}")
        return self.tables[self.names.index(name)]

    @property
    def first_age(self) -> tuple[int, ...]:
        """Each group's age class at release, from 0 for the youngest to `len(young)` for adults."""
        values = [None if self.age_column is None else key[self.age_column] for key in self.keys]
        return tuple(self.young.index(value) if value in self.young else len(self.young) for value in values)

    @property
    def tags(self) -> float:
        """All the tags released."""
        return sum(table.tags for table in self.tables)

    @property
    def recaptured(self) -> float:
        """All the tags that came back."""
        return sum(table.recaptured for table in self.tables)

    @property
    def fingerprint(self) -> str:
        """Equal for data whose likelihoods can be compared."""
        return hashlib.sha256(" ".join(table.fingerprint for table in self.tables).encode()).hexdigest()

    def pooled(self) -> GroupedRecaptures:
        """The same groups by whole periods."""
        return self.replace(tables={key: table.pooled() for key, table in zip(self.keys, self.tables, strict=True)})

    def to_frame(self) -> pd.DataFrame:
        """One row to a group and cohort."""
        import pandas as pd

        return pd.concat([table.to_frame() for table in self.tables], keys=self.names, names=["group"])

    def __repr__(self) -> str:
        return self.to_frame().to_string(na_rep="", float_format="{:.10g}".format)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(na_rep="", float_format="{:.10g}".format)

    def _check(self) -> None:
        limits.require_within(len(self.tables), MOST_GROUPS, f"{self.source}: groups", "Group by fewer values.")
        if any(len(key) != len(self.by) for key in self.keys) or len(set(self.names)) < len(self.names):
            raise InputError(f"{self.source}: each group needs its own value of {listing(self.by)}. Rename the groups.")
        first = self.tables[0]
        for name, table in zip(self.names, self.tables, strict=True):
            for differs, what in (
                ((table.labels, table.parts) != (first.labels, first.parts), "periods"),
                (len(table.fates) != len(first.fates), "tables of fish released alive"),
                (set(table.covariates) != set(first.covariates), "covariates"),
            ):
                if differs:
                    raise InputError(
                        f"{self.source}: the groups '{self.names[0]}' and '{name}' do not have the same {what}. "
                        "Give every group the same."
                    )

    def _age_classes(self, young: tuple[str, ...]) -> tuple[int | None, tuple[str, ...]]:
        """Which of `by` holds the age at release, and the young classes as it spells them."""
        if not young:
            return None, ()
        columns = [dict.fromkeys(values) for values in zip(*self.keys, strict=True)]
        spelt = [[_match(value, list(column)) for value in young] for column in columns]
        found = [place for place, values in enumerate(spelt) if None not in values and len(set(values)) == len(young)]
        if len(found) != 1:
            problem = "is in more than one of the columns" if found else "does not name a group"
            raise InputError(
                f"{self.source}: young: {listing(young)} {problem}. The groups are {listing(self.names)}; "
                "give the value of those tagged young."
            )
        return found[0], tuple(map(str, spelt[found[0]]))


def _match(value: str, among: list[str]) -> str | None:
    return value if value in among else next((each for each in among if each.lower() == value.lower()), None)


def _words(value: object) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)
