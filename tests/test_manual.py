"""The manual's links lead somewhere, and its tutorial runs as written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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


def test_the_files_that_the_guide_to_the_code_names_exist():
    text = (ROOT / "docs/contributing.md").read_text()
    names = re.findall(r"`([\w/]+\.py)`", text)
    assert len(names) > 20
    assert not [n for n in names if not ((ROOT / n).exists() or (ROOT / "petsccav" / n).exists())]


def test_the_tutorial(tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text()
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    commands = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    done = subprocess.run(
        ["bash", "-ec", commands],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0 and "90 of 90 cases converged" in done.stdout
    for words, line in (("radius is", "semi-axes"), ("mean stress", "mean stresses")):
        quoted = re.search(rf"{words} ([\d.]+)", text)
        printed = re.search(rf"{line} +(\S+)", done.stdout)
        assert float(quoted[1]) == pytest.approx(float(printed[1]), rel=5e-3)
    (program,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert float(python("-c", program, cwd=tmp_path).stdout.split()[-1]) < 1e-8
    assert (tmp_path / "figure.pdf").exists()
