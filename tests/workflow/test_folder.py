from pathlib import Path

import pytest

from ibmtag import IbmtagWarning, InputError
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
    with output_folder(tmp_path), pytest.raises(InputError, match="another ibmtag is writing"):
        publish(tmp_path, {"a": "new"})
    assert contents(tmp_path) == {}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="taken: cannot be written"):
        publish(tmp_path / "taken", {})
