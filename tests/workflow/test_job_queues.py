"""The manual's SLURM and PBS examples, against stand-ins for the queues that run each job script on this machine."""

import os
import re
import signal
from contextlib import suppress
from pathlib import Path

import dask
import pytest

import ibmtag
from tests.studies import write_study

PAGE = Path(__file__).parents[2] / "docs" / "clusters.md"

# Only the first job gets to run, as on a busy queue. Its number is that of its process group.
SUBMIT = """#!/bin/bash
mkdir "$QUEUE/busy" 2>/dev/null || { echo 0; exit; }
cp "$1" "$QUEUE/job.sh"
set -m
bash "$QUEUE/job.sh" >"$QUEUE/job.log" 2>&1 &
echo $! | tee "$QUEUE/job.id"
"""
CANCEL = "#!/bin/bash\n"


@pytest.mark.parametrize(
    ("kind", "submit", "cancel", "directives"),
    [
        ("SLURM", "sbatch", "scancel", ["#SBATCH --cpus-per-task=8", "#SBATCH -t 01:00:00", "#SBATCH -p normal"]),
        ("PBS", "qsub", "qdel", ["#PBS -l select=1:ncpus=8", "#PBS -l walltime=01:00:00", "#PBS -q normal"]),
    ],
)
def test_the_examples_job_script_runs_a_study(tmp_path, monkeypatch, kind, submit, cancel, directives):
    pytest.importorskip("dask_jobqueue")
    (example,) = (code for code in re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL) if kind in code)
    for name, script in (submit, SUBMIT), (cancel, CANCEL):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("QUEUE", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ibmtag.workflow.outputs.write_page", lambda *_, **__: None)
    study = write_study(tmp_path)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    queue = {"scheduler-options": loopback, "worker-extra-args": ["--host", "127.0.0.1", "--no-dashboard"]}
    try:
        with dask.config.set({f"jobqueue.{kind.lower()}.{key}": value for key, value in queue.items()}):
            exec(example, {})
    finally:
        with suppress(ProcessLookupError, FileNotFoundError):
            os.killpg(int((tmp_path / "job.id").read_text()), signal.SIGKILL)
    script = (tmp_path / "job.sh").read_text()
    assert [line for line in [*directives, "--nthreads 4", "--nworkers 2"] if line not in script] == []
    ibmtag.run(study, out="local")
    assert Path("results/bias.csv").read_bytes() == Path("local/bias.csv").read_bytes()
