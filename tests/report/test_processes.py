import multiprocessing
import os
import time
from functools import partial

import pytest

from ibmtag.report.drawing import style
from ibmtag.report.pages import processes
from ibmtag.report.pages.parts import Picture

pytestmark = [
    pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="forks"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded"),
]


@pytest.fixture(autouse=True)
def forking(monkeypatch):
    monkeypatch.setattr(processes, "_start_method", lambda size: multiprocessing.get_context("fork"))


def draw_all(folder, cores, draw):
    """Returns the progress that was reported. Another process, if there is one, gets to start the first picture."""
    folder.mkdir()

    def noted(number):
        (folder / f"by-{os.getpid()}").touch()
        return draw(number)

    steps = []
    with processes.drawing([Picture(f"p{n}", "", partial(noted, n)) for n in range(6)], folder, cores, 0) as finish:
        while cores > 1 and not list(folder.glob("by-*")):
            time.sleep(0.01)
        finish(steps.append)
    return sum(steps)


def line(number):
    return style.new_axes(None, (1, 1)).plot([0, number])[0].axes


def files(folder):
    return {file.name: file.read_bytes() for file in folder.glob("p*")}


def test_several_processes_draw_the_same_bytes_as_one(tmp_path):
    assert draw_all(tmp_path / "one", 1, line) == draw_all(tmp_path / "two", 2, line) == 6
    assert len(files(tmp_path / "one")) == 12
    assert files(tmp_path / "one") == files(tmp_path / "two")
    assert {file.name for file in (tmp_path / "two").glob("by-*")} - {f"by-{os.getpid()}"}


def test_the_picture_of_a_process_that_dies_is_drawn_here(tmp_path):
    here = os.getpid()
    draw_all(tmp_path / "out", 2, lambda number: line(number) if os.getpid() == here else os._exit(1))
    assert len(files(tmp_path / "out")) == 12


def test_an_error_in_another_process_is_raised_here(tmp_path):
    with pytest.raises(ZeroDivisionError):
        draw_all(tmp_path / "out", 2, lambda number: line(1 / number))
    assert not multiprocessing.active_children()
