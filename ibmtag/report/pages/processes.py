"""Drawing a page's figures on several cores. Matplotlib holds the interpreter's lock, so that takes processes."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from ibmtag.common.forking import MOST_PROCESSES, can_fork
from ibmtag.report.drawing import style
from ibmtag.report.pages.parts import Picture

PICTURES_PER_PROCESS = 3  # fewer would not repay its start
LARGEST_SENT = 100_000_000  # bytes of results, where each new process needs a copy


@contextmanager
def drawing(
    pictures: Sequence[Picture], folder: Path, cores: int, size: int
) -> Iterator[Callable[[Callable[[float], None]], None]]:
    """Other processes start to save the pictures in `folder`, which must be new. `size` is the bytes that they hold.

    Yields a function that joins in, reports progress to its argument, and returns when all are saved. What another
    process fails to draw is drawn here, so an error is raised as it would be on one core.
    """
    context = _start_method(size)
    wanted = min(cores, MOST_PROCESSES, len(pictures) // PICTURES_PER_PROCESS) - 1 if context else 0
    helpers: list[Any] = []
    taken = None
    with suppress(Exception):  # a system may refuse processes, and a user's objects may not pickle
        for _ in range(wanted):
            taken = context.Value("i", 0) if taken is None else taken
            helper = context.Process(target=_help, args=(pictures, folder, taken), daemon=True)
            helper.start()
            helpers.append(helper)

    def finish(advance: Callable[[float], None]) -> None:
        missing = list(pictures)

        def count_saved() -> None:
            before = len(missing)
            missing[:] = [picture for picture in missing if not (folder / f"{picture.name}.pdf").exists()]
            advance(before - len(missing))

        for picture in _untaken(pictures, taken) if helpers else ():
            _save(picture, folder)
            count_saved()
        while missing and any(helper.is_alive() for helper in helpers):
            time.sleep(0.02)
            count_saved()
        count_saved()
        for picture in missing:
            _save(picture, folder)
            advance(1)

    try:
        yield finish
    finally:
        for helper in helpers:
            helper.kill()
            helper.join()


def _start_method(size: int) -> Any:
    """Forking costs nothing, but is safe only without threads. Spawning would run a user's script again."""
    if can_fork():
        return multiprocessing.get_context("fork")
    script = Path(getattr(sys.modules["__main__"], "__file__", "ibmtag"))
    if size <= LARGEST_SENT and (script.stem == "ibmtag" or script.name == "__main__.py"):
        return multiprocessing.get_context("spawn")
    return None


def _untaken(pictures: Sequence[Picture], taken: Any) -> Iterator[Picture]:
    while taken.get_lock().acquire(timeout=5):  # unless a process died holding it
        index, taken.value = taken.value, taken.value + 1
        taken.get_lock().release()
        if index >= len(pictures):
            return
        yield pictures[index]


def _help(pictures: Sequence[Picture], folder: Path, taken: Any) -> None:
    parent: Any = multiprocessing.parent_process()
    with suppress(Exception, KeyboardInterrupt):
        for picture in _untaken(pictures, taken):
            if not parent.is_alive():
                return
            _save(picture, folder)


def _save(picture: Picture, folder: Path) -> None:
    with style.own_settings():
        drawn = picture.draw()
        figure = (drawn if isinstance(drawn, Axes) else drawn[0]).get_figure(root=True)
        assert figure is not None
        style.save_figure(figure, folder, picture.name)
