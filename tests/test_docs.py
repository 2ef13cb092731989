"""The examples in README.md and docs/ work, and their links lead somewhere.

A page's `python` and `sh` blocks run in order in an empty folder, with searches cut short. A block marked `no-run` is
only parsed, and one marked `file=NAME` is written to the folder.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import windfarm as wf
from windfarm import plots
from windfarm.cli import main, parser

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^( *)```(\w+)([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
SHELLS = ("sh", "bash", "shell")
SEARCHES = ("optimise", "route")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    for indent, language, marks, code in FENCE.findall(page.read_text(encoding="utf-8")):
        yield language, marks.strip(), re.sub(f"^{indent}", "", code, flags=re.MULTILINE)


def cut_short(search):
    def short(*arguments, **options):
        if options.get("iterations") is None:
            options["seconds"] = min(options.get("seconds") or 10, 0.5)
        return search(*arguments, **options)

    return short


def install_command(folder):
    """A `windfarm` on the path that is the real command, with its searches cut short."""
    folder.mkdir()
    command = folder / "windfarm"
    command.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, __file__])} "$@"\n')
    command.chmod(0o755)


def commands(code):
    lines = re.split(r"\n|&&", code.replace("\\\n", " "))
    return list(filter(None, (shlex.split(line, comments=True) for line in lines)))


def run_shell(code):
    """A block of nothing but `windfarm` commands runs in this process, which saves starting Python for each."""
    if re.search(r"[|<>$;*`]|--help|--version", code) or any(words[0] != "windfarm" for words in commands(code)):
        done = subprocess.run(["sh", "-ec", code], capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
    else:
        for words in commands(code):
            assert main(words[1:]) == 0, shlex.join(words)


def parse_shell(code):
    for words in commands(code):
        if Path(words[0]).name == "windfarm" and "--help" not in words:
            parser().parse_args(words[1:])
        elif words[0] == "make":
            subprocess.run(["make", "--dry-run", *words[1:]], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


@each_page
def test_examples_work(page, tmp_path, monkeypatch):
    install_command(tmp_path / ".bin")
    monkeypatch.setenv("PATH", f"{tmp_path / '.bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    for name in SEARCHES:
        monkeypatch.setattr(wf, name, cut_short(getattr(wf, name)))
    plt.switch_backend("agg")
    namespace = {"__name__": "__main__"}
    for language, marks, code in blocks(page):
        if marks.startswith("file="):
            path = tmp_path / marks.removeprefix("file=")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(code, encoding="utf-8")
        elif language == "python":
            compiled = compile(code, page.name, "exec")
            if marks != "no-run":
                exec(compiled, namespace)
        elif language in SHELLS and marks == "no-run":
            parse_shell(code)
        elif language in SHELLS:
            run_shell(code)
    plt.close("all")


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    if not (anchor and target.suffix == ".md" and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", prose(target), flags=re.MULTILINE)
    return anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!\w+:)([^)\s]+)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_every_option_is_documented():
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    source = (ROOT / "windfarm/cli.py").read_text(encoding="utf-8")
    assert [option for option in re.findall(r'"(--[a-z-]+)"', source) if f"`{option}" not in manual] == []


def test_the_public_names_are_those_that_the_manual_promises():
    section = prose(ROOT / "docs/commands.md").split("## Python")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\|(.*?)\|", section, flags=re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted([*wf.__all__, *plots.__all__])


if __name__ == "__main__":
    for name in SEARCHES:
        setattr(wf, name, cut_short(getattr(wf, name)))
    sys.exit(main())
