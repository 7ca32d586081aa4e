"""Run the notebooks named, or all of them, and store their outputs in them."""

import sys
from pathlib import Path

import nbclient
import nbformat

for path in map(Path, sys.argv[1:] or sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))):
    notebook = nbformat.read(path, as_version=4)
    # Without timings, a notebook whose results are the same is the same file.
    nbclient.execute(notebook, cwd=str(path.parent), record_timing=False, coalesce_streams=True)
    nbformat.write(notebook, path)
    print(f"Refreshed {path.name}")
