import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import edgebid
from tests.support.command import invoke


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return edgebid.run("tiny", out=tmp_path_factory.mktemp("run")).folder


@pytest.fixture
def run(stored):
    return shutil.copytree(stored, Path("run"))


def test_a_folder_a_ledger_and_rounds_alone_all_verify(run):
    assert "Verified: clearing 1 round with 4 bids" in invoke("verify", run).stdout
    assert edgebid.verify(run / "ledger.sqlite").verified
    (run / "ledger.sqlite").unlink()
    assert edgebid.verify(run) == edgebid.Verification(True, 1, 4, ())


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("result.json", '"price": 9', '"price": 8', "other outcomes"),
        ("result.json", '"revenue": 20', '"revenue": 21', "revenue 21, not 20"),
        ("result.json", "}", "", "not valid JSON"),
        ("book.json", '"value": 27', '"value": 28', "not the book that the ledger holds"),
    ],
)
def test_a_changed_file_is_caught(run, name, old, new, cause):
    path = run / "rounds/1" / name
    path.write_text(path.read_text().replace(old, new))
    done = invoke("verify", run)
    assert (done.exit_code, cause in done.stdout) == (3, True)


@pytest.mark.parametrize(
    "change",
    [
        """UPDATE outcomes SET message = replace(message, '"price":9', '"price":8')""",
        "DELETE FROM answers WHERE agent = 'f'",
    ],
)
def test_a_changed_ledger_is_caught(run, change):
    with closing(sqlite3.connect(run / "ledger.sqlite")) as database, database:
        database.execute(change)
    assert not edgebid.verify(run / "ledger.sqlite").verified


def test_a_missing_round_is_caught(run):
    shutil.rmtree(run / "rounds/1")
    assert not edgebid.verify(run).verified


@pytest.mark.parametrize("path", ["absent", "run/inputs", "run/agents.csv"])
def test_what_is_no_run_is_bad_input(run, path):
    assert invoke("verify", path).exit_code == 2
