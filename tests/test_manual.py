"""The manual's links lead somewhere, its examples run as written, and they print what it says."""

import inspect
import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from support import ROOT

import petsccav

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EACH_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# These take more than a few seconds, so only their options and input files are checked.
SLOW = re.compile(
    r"(onset-surface|porous|poker-chip|wall)\.opts|-cav_repeat|(benchmark|survey)\.py"
    r"|reproduce\.py *(#|$)"
)
# These would change the machine, or run these tests again.
SETTING_UP = re.compile(r"scripts/\w+\.sh|/activate|apt-get|pip install|^export ")
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    return "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()


def shell(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["bash", "-c", command],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )


def until_a_solve(command, folder):
    script = re.sub(r"^(mpiexec -n \d+ )?python ", "", command)
    return shell(f"python {ROOT / 'tests/until_a_solve.py'} {script}", folder)


def run_command(command, folder):
    """Returns what it printed."""
    if SETTING_UP.search(command):
        assert subprocess.run(["bash", "-nc", command]).returncode == 0
        assert all(os.access(ROOT / each, os.X_OK) for each in re.findall(r"scripts/\S+", command))
        return ""
    if SLOW.search(command):
        done = until_a_solve(command, folder)
        assert "reached a solve" in done.stdout, f"{command}\n{done.stderr}"
        return ""
    done = shell(command.replace("mpiexec -n 4", "mpiexec -n 2"), folder)  # to suit any machine
    status = 3 if "exit status 3" in command else 0
    assert done.returncode == status, f"{command}\n{done.stderr}"
    assert "nothing used" not in done.stderr
    for name in re.findall(r"-cav_(?:plot|output|save|vtk) (\S+)", command):
        assert (folder / name).exists()
    return done.stdout


def assert_same_numbers(printed, quoted):
    """To one unit of the last digit that is quoted, or to the default tolerance."""
    for found, said in zip(re.findall(NUMBER, printed), re.findall(NUMBER, quoted), strict=True):
        unit = 10.0 ** Decimal(said).as_tuple().exponent if "." in said else 0
        assert float(found) == pytest.approx(float(said), abs=unit, rel=1e-8), quoted


def run_program(program):
    def checked_print(*values):
        line = program.splitlines()[inspect.currentframe().f_back.f_lineno - 1]
        if quoted := line.partition("  # ")[2]:
            assert_same_numbers(" ".join(map(str, values)), quoted)

    exec(program, {"print": checked_print})


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in ("scripts", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@EACH_PAGE
def test_the_examples(page, checkout):
    first_section = page.read_text().split("\n## ")[1 if page.name == "tutorial.md" else 0]
    assert "```" in first_section, "a page begins with an example"
    printed = "".join(run_command(command, checkout) for command in commands(page))
    for quoted in "".join(blocks(page, "text")).splitlines():
        label = quoted.partition("  ")[0]
        line = re.search(rf"^{label}  .*", printed, re.MULTILINE)[0]
        assert re.sub(NUMBER, "", line) == re.sub(NUMBER, "", quoted)
        assert_same_numbers(line, quoted)
    run_program("".join(blocks(page, "python")))


@pytest.mark.parametrize("slip", ["-cav_strech 2", "-cav_voids absent.csv", "-cav_faces held"])
def test_a_slip_in_a_slow_command_would_be_seen(slip, checkout):
    command = f"python scripts/sweep.py -options_file examples/poker-chip.opts {slip}"
    done = until_a_solve(command, checkout)
    assert done.returncode == 2 and "reached a solve" not in done.stdout


@EACH_PAGE
def test_links(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((\S+?)\)", page.read_text())
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_every_page_and_every_public_name_is_listed():
    readme, names = PAGES[0].read_text(), (ROOT / "docs/python.md").read_text()
    assert not [page.name for page in PAGES[1:] if f"](docs/{page.name}) |" not in readme]
    assert not [name for name in petsccav.__all__ if f"`{name}`" not in names]


def test_the_files_that_the_guide_to_the_code_names_exist():
    text = (ROOT / "docs/contributing.md").read_text()
    names = re.findall(r"`([\w/]+\.py)`", text)
    assert len(names) > 20
    assert not [n for n in names if not ((ROOT / n).exists() or (ROOT / "petsccav" / n).exists())]
