"""The examples in the README and the docs run as written, and print what their comments say."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def run(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")

    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize(
    "code",
    [
        pytest.param(code, id=f"{page.stem}-{number}", marks=[pytest.mark.dask] * ("dask" in code))
        for page in PAGES
        for number, code in enumerate(blocks(page, "python"))
    ],
)
def test_python_examples(code, run, tmp_path):
    (tmp_path / "example.py").write_text(code, "utf-8")
    printed = run("example.py").splitlines()
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert [line for line in printed if line in promised] == promised


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```sh\nonemachine" in page.read_text("utf-8")], ids=lambda page: page.stem
)
def test_command_examples(page, run):
    commands = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("onemachine ")]
    for command in commands:
        if "classic.toml" not in command and "|" not in command:  # a benchmark, and what needs a shell
            run("-m", *shlex.split(command, comments=True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
