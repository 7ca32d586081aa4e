"""The page in headless Chromium, at a phone's width."""

import html
import json
import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.analysis.toy import pick
from tests.report.made_up import HOSTILE

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
PHONE = 360
# Put first in the page, to note what its own scripts do wrong.
WATCHER = """<script>parent.faults = []; window.alert = () => parent.faults.push("alert");
addEventListener("error", (event) => parent.faults.push(event.message ?? "not loaded"), true);</script>"""

pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not on PATH")


@pytest.fixture(scope="module")
def seen(report, tmp_path_factory):
    """The page alone, with no figures folder, in a frame: a headless window cannot be made as narrow as a phone."""
    folder = tmp_path_factory.mktemp("browser")
    page = (report.folder / "report.html").read_text("utf-8").replace("<title>", f"{WATCHER}<title>", 1)
    probe = Path(__file__).with_name("probe.js").read_text("utf-8")
    frame = f'<meta charset="utf-8"><iframe width="{PHONE}" height="700"></iframe><pre></pre>'
    (folder / "frame.html").write_text(f"{frame}<script>const source = {as_script(page)};\n{probe}</script>", "utf-8")
    command = [BROWSER, *FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom", (folder / "frame.html").as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=600, check=True)
    found = re.search(r"<pre>(\{.*?)</pre>", done.stdout)
    assert found, done.stderr
    return SimpleNamespace(**json.loads(html.unescape(found[1])))


def as_script(text):
    return json.dumps(text).replace("<", r"\u003c")


def test_the_page_needs_nothing_else_and_has_no_script_errors(seen, report):
    assert seen.faults == []
    assert seen.fetched == []
    assert all(address.startswith(("data:", "#")) for address in seen.addresses)
    assert seen.images == [True] * (len(report.figures) + 1)


def test_the_page_does_not_scroll_sideways_on_a_phone(seen):
    assert seen.width <= seen.room <= PHONE


def test_details_are_folded_until_asked_for(seen):
    assert seen.folded["open"] == 0
    assert seen.height > 3 * seen.folded["height"]


def test_names_stay_text(seen, report):
    assert seen.title == seen.heading == report.results.study.name
    assert seen.warnings == ["Too few <i>particles</i>."]
    assert set(seen.first) == set(report.results.tables["designs"].design) > set(HOSTILE)
    assert tomllib.loads(seen.settings) == report.results.study.to_dict()


def test_the_table_sorts_as_numbers_with_blanks_last(seen, report):
    ranks = [str(rank) for rank in range(1, 16)]
    assert (seen.ascending, seen.descending) == ([*ranks, "–"], [*ranks[::-1], "–"])
    rows = pick(report.results.tables["summary"], model="brownie1", reference="region", parameter="f")
    assert seen.byMedian == list(rows.sort_values("median_error").design)


def test_the_table_filters(seen):
    designs, models, parameters, references = seen.filtered
    assert len(designs) == 4 and all(HOSTILE[1] in name and HOSTILE[2] in name for name in designs)
    assert (models, parameters, len(references)) == (["brownie0"], ["S"], 17)
    assert seen.count == f"{4 * 17} of {16 * 2 * 17 * 2} rows"
