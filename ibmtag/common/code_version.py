"""A name for the code that is running. Two installations from git can share a version number and yet differ."""

from pathlib import Path

from ibmtag import __version__
from ibmtag.common.files import source_digest


def version_of(package: Path) -> str:
    """Every module counts, and the coastline. Hidden files, such as an editor's copies, do not."""
    files = (file for file in package.rglob("[!.]*") if file.suffix in (".py", ".npz"))
    return f"{__version__}+{source_digest(file for file in files if not file.parent.name.startswith('.'))[:12]}"


# Taken on import: a process that outlives an upgrade still runs the old code.
CODE_VERSION = version_of(Path(__file__).parents[1])
