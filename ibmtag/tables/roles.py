"""Deciding which column plays which role, and saying so."""

from collections.abc import Iterable, Mapping, Sequence

from ibmtag.common.errors import InputError, suggest, warn
from ibmtag.common.text import listing
from ibmtag.tables.names import bare_key, key
from ibmtag.tables.table import Column, Table

Names = Mapping[str, Sequence[Sequence[str]]]
"""For each role, the names that its column goes by, in ranks from the surest to the vaguest."""
Named = Mapping[str, str | Sequence[str]]
"""The columns that the user has named, by role."""


def expected_names(names: Names, named: Named | None) -> list[str]:
    """Every name that may head a column, by which a table's header is found. An unknown role is an error."""
    for role in named or ():
        if role not in names:
            raise InputError(f"`columns` (--column): '{role}' is not a role. {suggest(role, names)}")
    given = [name for value in (named or {}).values() for name in ([value] if isinstance(value, str) else value)]
    return [*given, *(name for ranks in names.values() for rank in ranks for name in rank)]


class ColumnRoles:
    """The columns of one table, by role. Each column plays one role, and none is passed over without a word.

    Two columns whose names suit a role equally are an error that asks which is meant. If one name is surer, that
    column is taken, and `report` warns of the other.
    """

    def __init__(self, table: Table, names: Names, named: Named | None = None) -> None:
        self.table, self._names = table, names
        self.named = {role: table.index(column) for role, column in (named or {}).items()}
        self.taken: dict[int, str] = {}
        self._other_uses: dict[int, str] = {}
        self._rivals: dict[int, tuple[str, int]] = {}
        self._keys = [{key(name), bare_key(name)} for name in table.columns]

    def candidates(self, role: str) -> list[list[int]]:
        """The columns that are free to play the role, in ranks, none of them empty."""
        if role in self.named:
            return [[self.named[role]]]
        busy = {i for i, other in self.taken.items() if other != role} | set(self.named.values())
        ranks = []
        for rank in ((role,), *self._names[role]):
            wanted = set(map(key, rank))
            if found := [i for i, keys in enumerate(self._keys) if keys & wanted and i not in busy]:
                ranks.append(found)
                busy.update(found)
        return ranks

    def has(self, *roles: str) -> bool:
        return all(self.candidates(role) for role in roles)

    def find(self, role: str) -> int | None:
        """Take the role's column, if there is one."""
        ranks = self.candidates(role)
        if not ranks:
            return None
        best = ranks[0][0]
        differing = [i for rank in ranks for i in rank if (self.table.text(i) != self.table.text(best)).any()]
        if tied := [i for i in differing if i in ranks[0]]:
            names = [self.table.columns[i] for i in (best, *tied)]
            if len(set(names)) < len(names):
                self.table.find(names[0])
            raise InputError(
                f"{self.table.source}: the columns {listing(names)} could each be the {_words(role)}. Which is meant? "
                f'Name it with `columns` (--column "{role}={names[0]:.60}").'
            )
        self._rivals |= dict.fromkeys(differing, (role, best))
        self.taken[best] = role
        return best

    def index(self, role: str) -> int:
        """Take the role's column, which the table must have."""
        found = self.find(role)
        if found is None:
            raise InputError(
                f"{self.table.source}: has no column '{role}'. Its columns are {listing(self.table.columns, 40)}. "
                f"Rename one, or name it with `columns` (--column {role}=NAME)."
            )
        return found

    def use(self, columns: Iterable[Column], role: str) -> None:
        """Record a use of columns that were not found by their names. A column keeps a role that it has."""
        for column in columns:
            self._other_uses.setdefault(self.table.index(column), role)

    @property
    def unused(self) -> list[int]:
        return [i for i in range(len(self.table.columns)) if i not in self.taken and i not in self._other_uses]

    def report(self) -> str:
        """Warn of the columns that lost a role to another, and return a sentence on what was taken."""
        columns, unused, uses = self.table.columns, set(self.unused), self._other_uses | self.taken
        for i, (role, best) in self._rivals.items():
            if i in unused:
                warn(
                    f"{self.table.source}: the {_words(role)} was taken from '{columns[best]:.60}', not from "
                    f"'{columns[i]:.60}'. Name the right one with `columns` (--column \"{role}={columns[best]:.60}\")."
                )
        roles: dict[str, list[str]] = {}
        for i in sorted(uses):
            roles.setdefault(uses[i], []).append(columns[i])
        used = "; ".join(f"{_words(role)} from {_some(names)}" for role, names in roles.items())
        spare = [columns[i] for i in self.unused if columns[i]]
        return f"Columns used: {used}." + (f" Not used: {listing(spare)}." if spare else "")


def _some(names: list[str]) -> str:
    return listing(names) if len(names) < 4 else f"{listing(names[:1])} to {listing(names[-1:])}"


def _words(role: str) -> str:
    return {"released": "number released", "release": "release id", "length_cm": "length"}.get(
        role, role.replace("_", " ")
    )
