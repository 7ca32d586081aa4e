"""Finished chunks on disk, so that an interrupted run resumes and a changed analysis does not simulate again."""

import shutil
import zipfile
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ibmtag.common.files import replacing
from ibmtag.simulation.planning.plan import Chunk
from ibmtag.simulation.running.sums import Partial, Sums


@dataclass(frozen=True)
class Checkpoints:
    """The folder is named for the simulation's fingerprint, so chunks of different simulations never meet."""

    folder: Path

    def save(self, chunk: Chunk, partial: Partial) -> None:
        self._write(chunk.name, partial)

    def load(self, chunk: Chunk) -> Partial | None:
        return self._read(chunk.name)

    def save_total(self, total: Partial) -> None:
        """The sum of all chunks takes their place."""
        kept = self._write("total", total)
        for file in self.folder.iterdir():
            if file != kept:
                with suppress(OSError):
                    file.unlink()

    def load_total(self) -> Partial | None:
        return self._read("total")

    def _write(self, name: str, partial: Partial) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        arrays = {f"{name}.{part}": array for name, sums in partial.items() for part, array in sums._asdict().items()}
        with replacing(path := self.folder / f"{name}.npz") as scratch:
            np.savez(scratch, **arrays)
        return path

    def _read(self, name: str) -> Partial | None:
        """None if the file is missing or damaged, which the archive's checksums reveal."""
        try:
            with (self.folder / f"{name}.npz").open("rb") as file, np.load(file) as stored:
                names = {name.rpartition(".")[0] for name in stored.files}
                return {name: Sums(stored[f"{name}.keys"], stored[f"{name}.values"]) for name in names}
        except (OSError, ValueError, EOFError, KeyError, NotImplementedError, zipfile.BadZipFile):
            return None


def prune(root: Path, keep: Collection[str]) -> None:
    """Delete the checkpoints of every simulation but those with the given fingerprints."""
    for folder in root.glob("[0-9a-f]" * 24):
        if folder.name not in keep:
            shutil.rmtree(folder, ignore_errors=True)
