"""Publishing a study's results over those of the last one."""

import json
import sys
from pathlib import Path

import pytest

from windfarm.study.publishing.staging import staged_results


def test_publishing_removes_only_the_last_studys_files_and_mends_itself(tmp_path, monkeypatch, published):
    def publish(text, *names):
        with staged_results(tmp_path) as staging_folder:
            for name in (*names, "report.html"):
                (staging_folder / name).write_text(text)
            (staging_folder / "manifest.json").write_text(json.dumps({"files": names}))

    def one_rename(source, target):
        monkeypatch.setattr(Path, "replace", lambda *_: sys.exit("killed"))
        source.rename(target)

    (tmp_path / "notes.txt").write_text("mine")
    publish("old", "a.csv", "b.csv", "gone.csv")
    monkeypatch.setattr(Path, "replace", one_rename)
    with pytest.raises(SystemExit):
        publish("new", "a.csv", "b.csv")
    assert (tmp_path / "report.html").read_text() == "old"
    monkeypatch.undo()
    publish("new", "a.csv", "b.csv")
    files = published(tmp_path)
    del files["manifest.json"]
    assert files == {"a.csv": b"new", "b.csv": b"new", "report.html": b"new", "notes.txt": b"mine"}
