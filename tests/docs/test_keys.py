"""The manual describes exactly the keys that a study file accepts."""

import re
from pathlib import Path
from typing import get_args

from ibmtag.common.settings import Settings
from ibmtag.study import Study

DOCS = Path(__file__).parents[2] / "docs"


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


def test_every_key_is_in_the_manual_and_has_a_description():
    code = " ".join(span for page in DOCS.glob("*.md") for span in re.findall(r"`([^`\n]+)`", page.read_text("utf-8")))
    words = set(re.findall(r"\w+", code))
    assert len(FIELDS) > 100
    assert [(table, key) for table, key in FIELDS if key not in words] == []
    assert [key for key, field in FIELDS.items() if not field.description] == []


def test_the_study_page_lists_the_keys_of_its_tables_and_no_others():
    sections = re.split(r"^## ", (DOCS / "study-file.md").read_text("utf-8"), flags=re.MULTILINE)
    checked = []
    for section in sections:
        heading = re.match(r"`\[+(\w+)\]", section)
        if heading or section is sections[0]:
            table = next(tables_in(Study.model_fields[heading[1]].annotation)) if heading else Study
            first_cells = " ".join(re.findall(r"^\| (`[^|]*)", section, re.MULTILINE))
            assert set(re.findall(r"`(\w+)`", first_cells)) == set(table.model_fields)
            checked.append(table)
    assert len(checked) == 6
