"""The parts of the manual that are made from the code. A page asks for one with `<!-- generated: NAME -->`."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

import ibmtag
from ibmtag.analysis.power.experiment import ExperimentSettings
from ibmtag.cli import app as commands
from ibmtag.common.settings import Settings
from ibmtag.estimators.registry import REGISTRY, model_class
from ibmtag.estimators.settings import ModelSettings

DOCS = Path(__file__).parents[1]
# The methods and properties that are public, beside the attributes in each class's docstring.
MEMBERS = {
    "Study": "changed save to_dict source releases",
    "Results": "bias recaptures save",
    "EstimateResults": "parameters rates save",
    "Fields": "snapshot describe value_in_force",
    "Fit": "to_frame to_dict",
    "Comparison": "to_dict",
    "Recaptures": "to_frame",
    "Model": "require_suits estimate",
}


def api() -> Iterator[str]:
    public = {name: getattr(ibmtag, name) for name in sorted(ibmtag.__all__, key=str.casefold)}
    modules = {name: each for name, each in public.items() if inspect.ismodule(each)}
    yield "## Functions"
    yield from (_entry("ibmtag", name, each) for name, each in public.items() if inspect.isfunction(each))
    yield "## Classes"
    yield from (_entry("ibmtag", name, each) for name, each in public.items() if inspect.isclass(each))
    for name, module in modules.items():
        yield f"## ibmtag.{name}\n\n{inspect.getdoc(module)}"
        yield from (_entry(module.__name__, each, getattr(module, each)) for each in module.__all__)


def _entry(module: str, name: str, public: Any) -> str:
    members = f"\n   :members: {', '.join(MEMBERS[name].split())}" if name in MEMBERS else ""
    kind = "class" if inspect.isclass(public) else "function" if inspect.isfunction(public) else "data"
    return f"```{{eval-rst}}\n.. auto{kind}:: {module}.{name}{members}\n```"


def keys() -> Iterator[str]:
    seen: dict[type, str] = {}
    yield from _tables(ibmtag.Study, "", seen)
    yield "## Options of models"
    for kind in dict.fromkeys(map(model_class, REGISTRY)):
        names = ", ".join(f"`{name}`" for name in REGISTRY if model_class(name) is kind)
        yield f"### {names}\n\n{_key_table(kind.study_class(), seen)}"
    yield f"## A power study\n\n{_key_table(ExperimentSettings, seen)}"
    truths = {name: getattr(model_class(name), "truth_class", None) for name in REGISTRY}
    for truth in filter(None, dict.fromkeys(truths.values())):
        names = ", ".join(f"`{name}`" for name in truths if truths[name] is truth)
        yield f"### `truth` for {names}\n\n{_key_table(truth, seen)}"


def _tables(kind: type[Settings], path: str, seen: dict[type, str]) -> Iterator[str]:
    inner = []
    for name, field in kind.model_fields.items():
        for table in tables_in(field.annotation):
            if table not in seen and not issubclass(table, ModelSettings):
                seen[table] = f"{path}.{field.alias or name}".lstrip(".")
                inner.append(table)
    yield f"{'###' if '.' in path else '##'} {f'`{path}`' if path else 'The top level'}\n\n{_key_table(kind, seen)}"
    for table in inner:
        yield from _tables(table, seen[table], seen)


def tables_in(annotation: Any) -> Iterator[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def _key_table(kind: type[Settings], seen: dict[type, str]) -> str:
    rows = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, field in kind.model_fields.items():
        meaning = re.sub(r"([|$<])", r"\\\1", field.description or "")
        if get_origin(field.annotation) is Literal:
            meaning += f" One of {', '.join(f'`{json.dumps(choice)}`' for choice in get_args(field.annotation))}."
        for path in (seen[table] for table in tables_in(field.annotation) if table in seen):
            meaning += f" Its keys are under [`{path}`](#{path.replace('.', '')})."
        rows.append(f"| `{field.alias or name}` | {_default(field)} | {meaning} |")
    return "\n".join(rows)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    plain = isinstance(field.default, bool | int | float | str) or (isinstance(field.default, tuple) and field.default)
    return f"`{json.dumps(field.default)}`" if plain and field.default != "" else ""


def command_line() -> Iterator[str]:
    group: Any = typer.main.get_command(commands)
    for name, command in group.commands.items():
        context = command.make_context(f"ibmtag {name}", [], resilient_parsing=True, terminal_width=100)
        yield f"## ibmtag {name}\n\n```text\n{command.get_help(context)}\n```"


def gallery() -> Iterator[str]:
    entries = {}
    for page in re.findall(r"^([\w-]+)$", (DOCS / "index.md").read_text("utf-8"), re.MULTILINE):
        text = (DOCS / f"{page}.md").read_text("utf-8")
        for caption, image in re.findall(r"!\[([^\]]*)\]\((images/[^)]+)\)", text):
            title, caption = text.splitlines()[0].lstrip("# "), " ".join(caption.split())
            entries[image] = f"**[{title}]({page}.md).** {caption}.\n\n![{caption}]({image})"
    yield from entries.values()


PARTS = {"api": api, "keys": keys, "commands": command_line, "gallery": gallery}


def fill(_: Any, __: str, source: list[str]) -> None:
    source[0] = re.sub(r"<!-- generated: (\w+) -->", lambda found: "\n\n".join(PARTS[found[1]]()), source[0])


def setup(app: Any) -> dict[str, bool]:
    app.connect("source-read", fill)
    return {"parallel_read_safe": True}
