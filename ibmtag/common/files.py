"""Writing files so that a crash never leaves half of one, and telling whether files have changed."""

import hashlib
import os
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

HDF5 = threading.RLock()
"""Held for every use of a NetCDF file, from opening to closing: two threads in the HDF5 library crash the process."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces it only if the block succeeds."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.part{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def source_digest(paths: Iterable[Path]) -> str:
    """A name for the content of these source files, whatever their order."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()
