import errno
import os
from pathlib import Path

import pytest

from ibmtag import IbmtagWarning, InputError
from ibmtag.common.files import replacing
from ibmtag.workflow.folder import output_folder


def publish(path, files, **options):
    with output_folder(path) as folder, folder.publishing(**options) as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)


def contents(path):
    files = (file for file in path.rglob("*") if file.is_file() and ".ibmtag" not in file.parts)
    return {file.relative_to(path).as_posix(): file.read_text() for file in files}


def test_new_results_replace_old_ones_and_spare_the_users_files(tmp_path):
    publish(tmp_path, {"bias.csv": "old", "figures/gone.png": "old"})
    (tmp_path / "figures" / "mine.png").write_text("mine")
    publish(tmp_path, {"bias.csv": "new"})
    publish(tmp_path, {"report.html": "new"}, keep_earlier=True)
    assert contents(tmp_path) == {"bias.csv": "new", "report.html": "new", "figures/mine.png": "mine"}


def test_another_kind_of_result_spares_the_first(tmp_path):
    publish(tmp_path, {"bias.csv": "study"})
    publish(tmp_path, {"fit.json": "fit"}, kind="fit")
    publish(tmp_path, {"bias.csv": "again"})
    assert contents(tmp_path) == {"bias.csv": "again", "fit.json": "fit"}


def test_a_users_file_with_the_name_of_a_result_is_set_aside(tmp_path):
    (tmp_path / "recaptures.csv").write_text("a season's work")
    with pytest.warns(IbmtagWarning, match="recaptures.csv stood where"):
        publish(tmp_path, {"recaptures.csv": "simulated"})
    assert contents(tmp_path) == {"recaptures.csv": "simulated", "replaced-1/recaptures.csv": "a season's work"}


def test_a_failure_while_writing_leaves_the_old_results_whole(tmp_path):
    publish(tmp_path, {"a": "old", "b": "old"})
    with pytest.raises(TypeError):
        publish(tmp_path, {"a": "new", "b": None})
    assert contents(tmp_path) == {"a": "old", "b": "old"}


def test_a_crash_while_moving_files_is_completed_by_the_next_command(tmp_path, monkeypatch):
    publish(tmp_path, {"a": "old", "b": "old"})
    replace = Path.replace
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Path, "replace", lambda self, target: 1 / 0 if self.name == "b" else replace(self, target))
        publish(tmp_path, {"a": "new", "b": "new"})
    with output_folder(tmp_path):
        assert contents(tmp_path) == {"a": "new", "b": "new"}


def test_a_second_writer_is_turned_away(tmp_path):
    with (
        output_folder(tmp_path),
        pytest.raises(InputError, match=rf"writing there \(process {os.getpid()} on .*delete"),
    ):
        publish(tmp_path, {"a": "new"})
    assert contents(tmp_path) == {}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="taken: cannot be written"):
        publish(tmp_path / "taken", {})


@pytest.mark.skipif(os.name != "posix", reason="deletes a file that is open")
def test_the_remedy_for_a_dead_jobs_lock_works(tmp_path):
    with output_folder(tmp_path):
        with pytest.raises(InputError) as refusal:
            publish(tmp_path, {"a": "new"})
        Path(str(refusal.value).split("delete ")[1].split(" and give")[0]).unlink()
        publish(tmp_path, {"a": "new"})
    assert contents(tmp_path) == {"a": "new"}


@pytest.mark.parametrize("held", ["a.csv", "b.csv", "gone.csv", "report.html"])
def test_a_file_that_is_held_open_leaves_the_old_results_whole(tmp_path, monkeypatch, held):
    old = dict.fromkeys(["a.csv", "b.csv", "gone.csv", "report.html"], "old")
    new = dict.fromkeys(["a.csv", "b.csv", "c.csv", "report.html"], "new")
    publish(tmp_path, old)
    replace = Path.replace

    def as_on_windows(source, target):
        if tmp_path / held in (source, target):
            raise PermissionError(errno.EACCES, "in use by another process")
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=f"Excel.*{held}"):
        patch.setattr(Path, "replace", as_on_windows)
        publish(tmp_path, new)
    with output_folder(tmp_path):
        assert contents(tmp_path) == old
    publish(tmp_path, new)
    assert contents(tmp_path) == new


def test_a_failed_write_names_its_file(tmp_path):
    with pytest.raises(OSError, match=r"No space.*bias\.csv"), replacing(tmp_path / "bias.csv") as scratch:
        scratch.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert not list(tmp_path.iterdir())
