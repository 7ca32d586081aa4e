"""Finished chunks on disk, so that an interrupted run resumes and a changed analysis does not simulate again."""

import shutil
import zipfile
import zlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.files import replacing
from ibmtag.simulation.running.sums import Partial, Sums

_PARTS = ("keys", "shape", "type", "filled", "values")


class Named(Protocol):
    """A chunk, or any other piece of work."""

    @property
    def name(self) -> str: ...


@dataclass(frozen=True)
class Checkpoints:
    """The folder is named for the simulation's fingerprint, so chunks of different simulations never meet."""

    folder: Path

    def save(self, chunk: Named, partial: Partial) -> None:
        self._write(chunk.name, partial, zipfile.ZIP_STORED)

    def load(self, chunk: Named) -> Partial | None:
        return self._read(chunk.name)

    def save_total(self, total: Partial) -> None:
        """The sum of all chunks takes their place."""
        kept = self._write("total", total, zipfile.ZIP_DEFLATED)
        for file in self.folder.iterdir():
            if file != kept:
                with suppress(OSError):
                    file.unlink()

    def load_total(self) -> Partial | None:
        return self._read("total")

    def _write(self, name: str, partial: Partial, compression: int) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / f"{name}.npz"
        with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", compression, compresslevel=1) as archive:
            for kind, sums in partial.items():
                for part, array in _pack(sums).items():
                    with archive.open(f"{kind}.{part}.npy", "w", force_zip64=True) as file:
                        np.save(file, array)
        return path

    def _read(self, name: str) -> Partial | None:
        """None if the file is missing or damaged, which the archive's checksums reveal."""
        try:
            with (self.folder / f"{name}.npz").open("rb") as file, np.load(file) as stored:
                names = {name.rpartition(".")[0] for name in stored.files}
                return {name: _unpack(*(stored[f"{name}.{part}"] for part in _PARTS)) for name in names}
        except (OSError, ValueError, EOFError, KeyError, NotImplementedError, zipfile.BadZipFile, zlib.error):
            return None


def _pack(sums: Sums) -> dict[str, NDArray]:
    """Over half of the values are zero, as before a cohort's release. The rest compress best byte by byte."""
    filled = sums.values != 0
    planes = sums.values[filled].view(np.uint8).reshape(-1, sums.values.itemsize).T.copy()
    return dict(
        zip(
            _PARTS,
            (sums.keys, np.array(filled.shape), sums.values.ravel()[:0], np.packbits(filled), planes),
            strict=True,
        )
    )


def _unpack(keys: NDArray, shape: NDArray, kind: NDArray, filled: NDArray, planes: NDArray) -> Sums:
    values = np.zeros(shape, kind.dtype)
    values.ravel()[np.unpackbits(filled, count=values.size).view(bool)] = planes.T.copy().view(values.dtype).ravel()
    return Sums(keys, values)


def prune(root: Path, keep: Collection[str]) -> None:
    """Delete the checkpoints of every simulation but those with the given fingerprints."""
    for folder in root.glob("[0-9a-f]" * 24):
        if folder.name not in keep:
            shutil.rmtree(folder, ignore_errors=True)
