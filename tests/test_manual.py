"""The manual is true: its commands run, and its links lead somewhere."""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
from urllib.parse import unquote

import pytest

from graphops.core.kinds import KINDS
from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^(?P<indent> *)```(?P<language>\w*)\n(?P<body>.*?)^(?P=indent)```$", re.M | re.S)
HEADLINE = re.compile(r"^Of [\d,]+ (?:lot|order)s?: .*", re.M)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)")
# The only lines that are not run. In the README they set up a checkout, which these tests are already inside.
SET_UP = re.compile(
    r"(git clone \S+( graphops)?|cd graphops|python3? -m venv \.venv|(\.|source) \.venv/bin/activate"
    r"|(pip|pipx|uv tool) install .+|make (?P<targets>[a-z ]+))"
)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def shell_lines(page):
    blocks = [
        block for block in FENCED.finditer(page.read_text(encoding="utf-8")) if block["language"] == "sh"
    ]
    return [line.removeprefix(block["indent"]) for block in blocks for line in block["body"].splitlines()]


def set_up_steps(line):
    """The matches of SET_UP if the whole line is set-up, else nothing."""
    steps = [SET_UP.fullmatch(step.strip()) for step in re.sub(r"\s+#.*", "", line).split("&&")]
    return steps if all(steps) else []


def script_of(page):
    lines = shell_lines(page)
    return "\n".join(line for line in lines if page.name != "README.md" or not set_up_steps(line))


@pytest.fixture
def shell(tmp_path):
    """Run a script in an empty folder, with this interpreter's graphops on PATH, until one fails."""
    programs, folder = tmp_path / "bin", tmp_path / "empty"
    programs.mkdir()
    folder.mkdir()
    for name, arguments in (("graphops", "-m graphops"), ("python", "")):
        (programs / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (programs / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}

    def run(script):
        command = ["bash", "-euxo", "pipefail", "-c", script]
        streams = {"stdin": subprocess.DEVNULL, "capture_output": True, "encoding": "utf-8"}
        return subprocess.run(command, cwd=folder, env=environment, timeout=300, **streams)

    run.folder = folder
    return run


@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=name_of)
def test_the_commands_of_a_page_run(page, shell):
    done = shell(script_of(page))
    assert done.returncode == 0, done.stderr[-3000:]
    titles = (re.search("<h1>.*</h1>", file.read_text("utf-8"))[0] for file in shell.folder.glob("*.html"))
    reports = [re.sub("<.*?>", "", title) for title in titles]
    for headline in HEADLINE.findall(page.read_text(encoding="utf-8")) if reports else ():
        assert headline in reports, "the page shows what its commands do not give"


def test_a_failure_anywhere_in_a_page_is_noticed(shell):
    assert shell("graphops no-such-command | cat\ntrue").returncode == 2


def test_the_make_targets_in_the_readme_exist():
    steps = [step for line in shell_lines(ROOT / "README.md") for step in set_up_steps(line)]
    named = {target for step in steps for target in (step["targets"] or "").split()}
    assert {"demo", "test"} <= named
    assert named <= set(re.findall(r"^([a-z]+):", (ROOT / "Makefile").read_text(), re.M))


def prose_of(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ +(.+)", prose_of(page), re.M)
    slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {f"{slug}-{n}" if (n := slugs[:k].count(slug)) else slug for k, slug in enumerate(slugs)}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_resolve_and_no_commands_hide_from_the_test(page):
    broken = []
    for link in LINK.findall(re.sub(r"`[^`\n]*`", "", prose_of(page))):
        if not re.match(r"[a-z]+:", link):
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (
                anchor and target.suffix == ".md" and anchor not in anchors_of(target)
            ):
                broken.append(link)
    assert broken == []
    languages = {block["language"] for block in FENCED.finditer(page.read_text(encoding="utf-8"))}
    assert not languages & {"bash", "shell", "console"}, "mark commands as sh, so that they are run"


@pytest.mark.parametrize("kind", KINDS)
def test_a_newcomer_gets_a_report_and_tables_from_each_example(kind, shell):
    solve = f"graphops {KINDS[kind].command} x --report x.html --csv tables"
    done = shell(f"graphops example {kind} x\n{solve}")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["kind"] == kind
    page = (shell.folder / "x.html").read_text(encoding="utf-8")
    assert 'class="chart"' in page
    assert "synthetic" in page.partition("</title>")[0]
    tables = [
        list(csv.reader(file.read_text("utf-8-sig").splitlines()))
        for file in shell.folder.glob("tables/*.csv")
    ]
    assert any(len(rows) > 1 for rows in tables)
    assert all(len(row) == len(rows[0]) for rows in tables for row in rows)
