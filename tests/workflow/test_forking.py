import os
import subprocess
import sys
import warnings

import pytest

from ibmtag.common import forking
from ibmtag.common.errors import collect_warnings, warn
from tests.studies import write_study

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded"),
]


@pytest.fixture(autouse=True)
def always(monkeypatch):
    monkeypatch.setattr(forking, "can_fork", lambda: True)
    monkeypatch.setattr(forking, "WORTHWHILE_SECONDS", 0)


def test_results_and_warnings_come_home_in_order_and_a_warning_is_shown_once():
    def work(number):
        warn(f"Careful with {number % 3}.")
        return number**2, os.getpid()

    with collect_warnings() as said, warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        squares, processes = zip(*forking.forked_map(work, range(6), 2), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25)
    assert os.getpid() == processes[0] and os.getpid() not in processes[1:]
    assert said == [f"Careful with {number % 3}." for number in range(6)]
    assert [str(one.message) for one in shown if "Careful" in str(one.message)] == said[:3]


def test_the_work_of_a_copy_that_dies_is_done_here_and_an_error_is_raised_here():
    here = os.getpid()
    found = forking.forked_map(lambda n: os._exit(1) if n == 3 and os.getpid() != here else n, range(6), 2)
    assert list(found) == list(range(6))
    with pytest.raises(ZeroDivisionError):
        list(forking.forked_map(lambda n: 1 / (3 - n), range(6), 2))


def test_copies_end_when_the_command_is_killed():
    program = """
import time
from ibmtag.common import forking
forking.WORTHWHILE_SECONDS = 0
list(forking.forked_map(lambda n: n and (print("working", flush=True), time.sleep(100)), range(3), 2))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"working")
        process.kill()
        process.communicate(timeout=60)  # the pipe closes when its last writer ends


def test_an_analysis_on_several_cores_gives_the_same_bytes(tmp_path, cli):
    for threads in 1, 2:
        out = tmp_path / str(threads)
        assert cli("run", write_study(tmp_path), "--out", out, "--threads", threads, "--no-report").status == 0
    one, two = ({file.name: file.read_bytes() for file in tmp_path.glob(f"{n}/*.csv")} for n in (1, 2))
    assert one == two and "precision.csv" in one
