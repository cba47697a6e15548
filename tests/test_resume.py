"""A sweep's CSV after a spreadsheet has had it, its labels, and its lock."""

import csv
import errno
import io
import os
import signal
import stat
import subprocess
import time

import pytest
from support import ROOT, command, read_rows, script

from petsccav import InputError, sweep
from petsccav.files import journal

GRID = {"stretch": [1.2, 1.5, 1.8], "eps": 1e-2}
NOTES = ["checked, twice", "-3.5", "caf\u00e9 #3"]


@pytest.fixture
def begun(tmp_path):
    """A finished sweep's rows, to edit, and a way to save them and resume."""
    output = tmp_path / "a.csv"
    sweep(**GRID, output=output)

    def resume(rows, encoding="utf-8", title="", **dialect):
        text = io.StringIO(title)
        text.seek(0, os.SEEK_END)
        writer = csv.DictWriter(text, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)
        output.write_bytes(text.getvalue().encode(encoding))
        redone = {}
        sweep(**GRID, output=output, on_solution=redone.__setitem__)
        return list(redone), output

    return read_rows(output), resume


@pytest.mark.filterwarnings("ignore:.*is read as Western text")
@pytest.mark.parametrize(
    "saved_as",
    [
        {},
        {"delimiter": ";", "encoding": "cp1252"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"quoting": csv.QUOTE_ALL, "encoding": "utf-8-sig"},
    ],
    ids=str,
)
def test_a_spreadsheets_copy_resumes_and_keeps_the_users_column(begun, saved_as):
    rows, resume = begun
    edited = [
        {"Remarks": note} | row | {"converged": "TRUE"}
        for note, row in zip(NOTES, rows, strict=True)
    ]
    if saved_as.get("delimiter") == ";":
        edited = [
            {
                name: cell if name == "Remarks" else cell.replace(".", ",")
                for name, cell in row.items()
            }
            for row in edited
        ]
    redone, output = resume([edited[2], edited[0]], **saved_as)
    after = read_rows(output)
    assert redone == [1] and [row.pop("Remarks") for row in after] == [NOTES[0], "", NOTES[2]]
    assert after[::2] == rows[::2]


def test_a_title_a_cell_of_several_lines_and_a_formula_survive_as_text(begun):
    rows, resume = begun
    notes = ["first\nsecond", "=A1*2", "-3.5"]
    edited = [row | {"mine": note} for note, row in zip(notes, rows, strict=True)]
    redone, output = resume(edited, title="Second draft\n")
    title, *lines = output.read_text().splitlines()
    assert not redone and title == "Second draft"
    assert [row["mine"] for row in csv.DictReader(lines)] == ["first second", "'=A1*2", "-3.5"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"eps": ""}, "eps is empty"),
        ({"stretch1": "1.6"}, "stretch1 is 1.6, but case 1 has 1.5"),
        ({"energy": ""}, "energy is empty"),
        ({"converged": "maybe"}, "converged = 'maybe' is not true or false"),
        ({"case": "0"}, "case 0 is repeated"),
    ],
)
def test_a_spoilt_row_is_refused_by_line(begun, change, cause):
    rows, resume = begun
    with pytest.raises(InputError, match=f"line 3: {cause}"):
        resume([rows[0], rows[1] | change])


def test_a_row_that_has_lost_its_digits_is_solved_again(begun):
    rows, resume = begun
    rounded = rows[0] | {"semi_major": f"{float(rows[0]['semi_major']):.2E}", "mine": "kept"}
    with pytest.warns(UserWarning, match="1 rows .* have lost digits"):
        redone, output = resume([rounded, *rows[1:]])
    after = read_rows(output)[0]
    assert redone == [0] and after["mine"] == "kept"
    assert float(after["semi_major"]) == pytest.approx(float(rows[0]["semi_major"]), rel=1e-9)


def test_labels_are_carried_as_text_and_rows_name_the_material(tmp_path):
    (tmp_path / "t.csv").write_text("label,eps,stretch1\n=1+1,0.1,1.2\nbatch #2,0.1,1.3  # why\n")
    words = ["-cav_cases", "t.csv", "-cav_material", f"{ROOT}/examples/materials.py:yeoh"]
    for _ in ("solving", "resuming"):
        assert script("sweep", *words, "-cav_output", "a.csv", cwd=tmp_path).returncode == 0
        rows = read_rows(tmp_path / "a.csv")
        assert [row["label"] for row in rows] == ["'=1+1", "batch #2"]
        assert rows[0]["material"] == "materials.py:yeoh"
    assert sweep(cases=[{"eps": 0.1, "name": "=1+1"}])[0]["name"] == "=1+1"


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_says_how_to_resume(tmp_path, ranks):
    words = ["-cav_sweep_stretch", "2:2.8:5000", "-cav_output", "a.csv"]
    job = subprocess.Popen(
        command(ROOT / "scripts/sweep.py", *words, ranks=ranks),
        env=dict(os.environ),
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    while job.poll() is None and not (tmp_path / "a.csv").exists():
        time.sleep(0.01)
    job.send_signal(signal.SIGINT)
    message = job.communicate(timeout=60)[1]
    assert "run the same command again to resume" in message and "Traceback" not in message


def test_a_second_sweep_is_kept_out(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "_PATIENCE", 0.0)
    first = journal.JournalFolder(tmp_path / "a.csv")
    first.lock()
    with pytest.raises(InputError, match="another sweep is writing"):
        sweep(stretch=[2], output=tmp_path / "a.csv")
    first.unlock()
    assert sweep(stretch=[2], output=tmp_path / "a.csv")[0]["converged"]


def test_a_held_lock_is_known_by_its_cause_as_old_portalockers_give_it(tmp_path, monkeypatch):
    import portalocker

    def held(*_):
        raise portalocker.LockException("held") from BlockingIOError(errno.EAGAIN, "held")

    monkeypatch.setattr(journal, "_PATIENCE", 0.0)
    monkeypatch.setattr(portalocker, "lock", held)
    with pytest.raises(InputError, match="another sweep is writing"):
        sweep(stretch=[2], output=tmp_path / "a.csv")


def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch):
    import portalocker

    def refused(*_):
        raise portalocker.LockException(OSError(errno.ENOLCK, "No locks available"))

    monkeypatch.setattr(portalocker, "lock", refused)
    with pytest.warns(UserWarning, match="cannot lock .*No locks available"):
        assert sweep(stretch=[2], output=tmp_path / "a.csv")[0]["converged"]


def test_the_end_of_a_sweep_is_safe_on_nfs_and_in_a_crash(tmp_path, monkeypatch):
    events = []
    originals = {name: getattr(os, name) for name in ("replace", "fsync", "unlink", "rmdir")}

    def watched(name):
        def call(target, *rest, **keywords):
            if name == "rmdir":
                held = (os.path.realpath(f"/proc/self/fd/{n}") for n in os.listdir("/proc/self/fd"))
                events.append("rmdir while open" if any(".parts" in p for p in held) else "rmdir")
            elif name == "fsync":
                events.extend(["sync folder"] * stat.S_ISDIR(os.fstat(target).st_mode))
            elif name == "replace" or str(target).endswith(".jsonl"):
                events.append(name)
            return originals[name](target, *rest, **keywords)

        return call

    for name in originals:
        monkeypatch.setattr(os, name, watched(name))
    sweep(stretch=[2], output=tmp_path / "a.csv")
    assert events[-4:] == ["replace", "sync folder", "unlink", "rmdir"]
