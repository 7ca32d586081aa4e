"""The commented study file that `init` writes and `demo` runs."""

import os
from pathlib import Path

from ibmtag.common.errors import InputError
from ibmtag.common.text import write_text
from ibmtag.study import Study, load_study

EXAMPLE = Path(__file__).with_name("study.toml")


def write_example(folder: str | os.PathLike[str]) -> Path:
    """Write study.toml in `folder`, unless a different one is there."""
    path = Path(folder) / EXAMPLE.name
    text = EXAMPLE.read_text("utf-8")
    try:
        if path.exists() and path.read_text("utf-8", "replace") != text:
            raise InputError(f"{path}: already exists, and was left as it is. Move it, or name another folder.")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(text, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another folder.") from None
    return path


def demo_study() -> Study:
    """The example, with the simulator fitted to its tags as a last step."""
    study = load_study(EXAMPLE)
    return study.changed(analysis={"models": [*study.to_dict()["analysis"]["models"], "simulator"]})
