"""Writing files so that a crash never leaves half of one, and telling whether files have changed."""

import errno
import hashlib
import os
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

HDF5 = threading.RLock()
"""Held for every use of a NetCDF file, from opening to closing: two threads in the HDF5 library crash the process."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces it only if the block succeeds. Errors name `path`."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.part{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        if error.filename is None or scratch.name in str(error.filename):
            raise OSError(error.errno or errno.EIO, error.strerror or str(error), str(path)) from None
        raise
    finally:
        with suppress(OSError):
            scratch.unlink()


def stamp(path: Path) -> tuple:
    """What the file system says of a file, or of those in a folder. It changes when one is written or replaced."""
    try:
        found = [file.stat() for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    except OSError:
        return (str(path),)
    return str(path), hash(tuple((one.st_size, one.st_mtime_ns, one.st_ctime_ns, one.st_ino) for one in found))


def source_digest(paths: Iterable[Path]) -> str:
    """A name for the content of these source files, whatever their order, their folder and their line ends."""
    digest = hashlib.sha256()
    for path in sorted(paths, key=Path.as_posix):
        digest.update(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()
