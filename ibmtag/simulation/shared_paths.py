"""One set of paths, and the tallies that it gives under each of several patterns of fishing."""

import hashlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ibmtag.engine.replay import PATTERNS
from ibmtag.fields import Fields
from ibmtag.simulation.checks.step_checks import warn_if_many_at_edge
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.running.shared_runner import SharedRunner, common_lattice, own_sums
from ibmtag.simulation.running.totals import assemble
from ibmtag.simulation.simulate import Screening
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study
from ibmtag.study.programme import Programme


def can_share(oceans: Sequence[Fields]) -> bool:
    """Whether one set of paths serves these, which differ only in their fishing. A fish's own behaviour may feel it."""
    return not oceans[0].per_fish and len(oceans) <= PATTERNS and common_lattice(oceans) is not None


class SharedPaths(Screening):
    """A screening in each of `oceans`: one alone, or several that `can_share`."""

    def __init__(self, study: Study, oceans: Sequence[Fields], programme: Programme | None = None) -> None:
        super().__init__(study, oceans[0], programme=programme)
        self.oceans, self.shared = oceans, len(oceans) > 1
        if self.shared:
            others = (fields.scan(*self.plan.edges[[0, -1]]).fingerprint for fields in oceans[1:])
            digest = hashlib.sha256(" ".join([self.fingerprint, *others]).encode()).hexdigest()
            self.fingerprint = digest[: len(self.fingerprint)]

    def make_runner(self) -> Callable[[], ChunkRunner]:
        lattice = common_lattice(self.oceans) if self.shared else None
        return partial(SharedRunner, self.plan, self.oceans, lattice) if lattice else super().make_runner()

    def run_each(
        self, checkpoints: Path | None = None, client: Any = None, threads: int | None = None, progress: bool = False
    ) -> list[Tallies]:
        """As `run`, for each ocean."""
        if self.shared:
            total = self.sums(checkpoints, client, threads, progress)
            each = [assemble(self.plan, own_sums(total, n), self.fields.land) for n in range(len(self.oceans))]
            warn_if_many_at_edge(each[0].share_at_edge, self.fields.edge)
        else:
            each = [self.run(checkpoints, client, threads, progress)]
        vars(self).pop("runner", None)  # with its frames, since many simulations follow each other
        return each
