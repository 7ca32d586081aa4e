"""The reference of study keys is generated from their descriptions."""

from typing import get_args

from ibmtag.common.settings import Settings
from ibmtag.study import Study


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
        for field in annotation.model_fields.values():
            yield from tables_in(field.annotation)
    for argument in get_args(annotation):
        yield from tables_in(argument)


FIELDS = {
    (table.__name__, field.alias or name): field
    for table in tables_in(Study)
    for name, field in table.model_fields.items()
}


def test_every_key_has_a_description():
    assert len(FIELDS) > 100
    assert [key for key, field in FIELDS.items() if not field.description] == []
