"""An output folder that one command at a time writes, and whose earlier results are replaced whole or not at all."""

import filecmp
import json
import os
import platform
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from ibmtag.common.errors import InputError, warn
from ibmtag.common.files import replacing


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    @property
    def private(self) -> Path:
        return self.path / ".ibmtag"

    def checkpoints(self, command: str) -> Path:
        return self.private / f"{command}-chunks"

    @contextmanager
    def publishing(self, kind: str = "study", keep_earlier: bool = False) -> Iterator[Path]:
        """Yield an empty folder. If the block succeeds, its files replace the earlier results of the same kind."""
        staging = self.private / "staging"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
            files = sorted(file.relative_to(staging).as_posix() for file in staging.rglob("*") if file.is_file())
            published = self._published()
            earlier = {name for name, its_kind in published.items() if its_kind == kind}
            self._set_aside([name for name in files if name not in earlier], staging)
            stale = set() if keep_earlier else earlier - set(files)
            kept = {name: its_kind for name, its_kind in published.items() if name not in stale}
            listing = {"published": kept | dict.fromkeys(files, kind), "stale": sorted(stale)}
            (staging / ".listing").write_text(json.dumps(listing), "utf-8")
            staging.rename(self.private / "ready")  # from here on, `finish` completes the change even after a crash
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        try:
            self.finish()
        except PermissionError:  # every move was undone
            shutil.rmtree(self.private / "ready", ignore_errors=True)
            raise

    def finish(self) -> None:
        """Move a complete set of new files into place. The old ones leave first, so the two sets never mix."""
        ready = self.private / "ready"
        if (ready / ".listing").exists():
            listing = json.loads((ready / ".listing").read_text("utf-8"))
            new = [name for name in listing["published"] if (ready / name).exists()]
            stale = [name for name in listing["stale"] if self.path.resolve() in (self.path / name).resolve().parents]
            old = [name for name in new + stale if (self.path / name).is_file()]
            self._move_all([(name, self.path, ready / ".old") for name in old] + [(n, ready, self.path) for n in new])
            with replacing(self.private / "published.json") as scratch:
                scratch.write_text(json.dumps(listing["published"]), "utf-8")
        shutil.rmtree(ready, ignore_errors=True)

    def _move_all(self, moves: list[tuple[str, Path, Path]]) -> None:
        """Move each named file from one folder to the other, or none if one is refused."""
        for done, (name, source, target) in enumerate(moves):
            try:
                _move(source / name, target / name)
            except OSError as error:
                for moved, origin, place in reversed(moves[:done]):
                    _move(place / moved, origin / moved)
                remedy = "Close it if Excel or another program has it open"
                cause = f"cannot be replaced ({error.strerror or error}). {remedy}"
                raise PermissionError(error.errno, cause, str(self.path / name)) from None

    def _published(self) -> dict[str, str]:
        """The kind of result that each file is. Only these are ever deleted: a user's own files stay."""
        try:
            return dict(json.loads((self.private / "published.json").read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            return {}

    def _set_aside(self, names: list[str], staging: Path) -> None:
        """Save what else has the name of a new result, such as a user's own recaptures.csv."""
        taken = [name for name in names if (self.path / name).exists()]
        others = [name for name in taken if not filecmp.cmp(self.path / name, staging / name, shallow=False)]
        if others:
            aside = next(folder for n in count(1) if not (folder := self.path / f"replaced-{n}").exists())
            self._move_all([(name, self.path, aside) for name in others])
            more = f" and {len(others) - 1} more" * (len(others) > 1)
            warn(f"{others[0]}{more} stood where a result goes, and moved to {aside}.")


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


@contextmanager
def output_folder(path: str | os.PathLike[str]) -> Iterator[OutputFolder]:
    """Make the folder and hold its lock. The lock dies with the process, except on some network file systems."""
    folder = OutputFolder(Path(path))
    lock = FileLock(folder.private / "lock")
    try:
        folder.private.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{path}: another ibmtag is writing there{_holder(folder)}. Wait for it, or choose another folder. If that "
            f"job has died, delete {lock.lock_file} and give the same command, which resumes."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written to ({error.strerror}). Choose another folder.") from None
    try:
        with replacing(folder.private / "holder") as scratch:
            since = time.strftime("%Y-%m-%d %H:%M %Z")
            scratch.write_text(f"process {os.getpid()} on {platform.node()}, since {since}", "utf-8")
        folder.finish()
        yield folder
    finally:
        lock.release()


def _holder(folder: OutputFolder) -> str:
    try:
        return f" ({(folder.private / 'holder').read_text('utf-8', 'replace'):.200})"
    except OSError:
        return ""
