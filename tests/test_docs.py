"""Every Python and shell snippet of the manual runs, a page at a time, in an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- (?P<name>\S+) -->\n\n?)?```(?P<language>\w*)\n(?P<code>.*?)^```", re.S | re.M)


def as_program(page):
    """The page's blocks as one Python program: files are saved, commands run and Python executed."""
    steps = ["import pathlib as _pathlib, subprocess as _subprocess"]
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        code, named = block["code"], re.match(r"# (\S+\.toml)\n", block["code"])
        if name := block["name"] or (named and named[1]):
            steps.append(f"_pathlib.Path({name!r}).write_text({code!r}, encoding='utf-8')")
        elif block["language"] == "sh":
            steps.append(f"_subprocess.run(['sh', '-e', '-c', {code!r}], check=True)")
        elif block["language"] == "python":
            steps.append(code)
    return "\n".join(steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "\n" in as_program(page)], ids=lambda page: page.name
)
def test_snippets_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "MPLBACKEND": "Agg"}
    command = [sys.executable, "-c", as_program(page)]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
