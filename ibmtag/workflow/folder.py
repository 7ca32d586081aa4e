"""An output folder that one command at a time writes, and whose earlier results are replaced whole or not at all."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ibmtag.errors import InputError
from ibmtag.files import replacing


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    @property
    def private(self) -> Path:
        return self.path / ".ibmtag"

    def checkpoints(self, command: str) -> Path:
        return self.private / f"{command}-chunks"

    @contextmanager
    def publishing(self, keep_earlier: bool = False) -> Iterator[Path]:
        """Yield an empty folder. If the block succeeds, its files replace those published here before."""
        staging = self.private / "staging"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
            files = sorted(file.relative_to(staging).as_posix() for file in staging.rglob("*") if file.is_file())
            for name in files:
                if (self.path / name).is_dir():
                    raise InputError(f"{self.path / name}: a folder stands where a result goes. Move it away.")
            earlier = self._published()
            listing = {"files": sorted({*files, *earlier}) if keep_earlier else files, "earlier": earlier}
            (staging / ".listing").write_text(json.dumps(listing), "utf-8")
            staging.rename(self.private / "ready")  # from here on, `finish` completes the change even after a crash
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        self.finish()

    def finish(self) -> None:
        """Move a complete set of new files into place."""
        ready = self.private / "ready"
        if (ready / ".listing").exists():
            listing = json.loads((ready / ".listing").read_text("utf-8"))
            for name in listing["files"]:
                if (ready / name).exists():
                    (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                    (ready / name).replace(self.path / name)
            for name in set(listing["earlier"]) - set(listing["files"]):
                if self.path.resolve() in (self.path / name).resolve().parents:
                    (self.path / name).unlink(missing_ok=True)
            with replacing(self.private / "published.json") as scratch:
                scratch.write_text(json.dumps(listing["files"]), "utf-8")
        shutil.rmtree(ready, ignore_errors=True)

    def _published(self) -> list[str]:
        """Only these are ever deleted: a user's own files in the folder stay."""
        try:
            return list(json.loads((self.private / "published.json").read_text("utf-8")))
        except (OSError, ValueError):
            return []


@contextmanager
def output_folder(path: str | os.PathLike[str]) -> Iterator[OutputFolder]:
    """Make the folder and hold its lock. The lock dies with the process, so a killed run leaves none."""
    folder = OutputFolder(Path(path))
    lock = FileLock(folder.private / "lock")
    try:
        folder.private.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path}: another ibmtag is writing there. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written to ({error.strerror}). Choose another folder.") from None
    try:
        folder.finish()
        yield folder
    finally:
        lock.release()
