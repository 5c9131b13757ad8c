"""Every command that the manual shows is run, page by page and in order, and every link leads somewhere."""

import re
import shlex
import shutil
import tomllib

import pytest
from paths import ROOT

from thermobench.core.service import client
from thermobench.core.service.status import read_status
from thermobench.core.store.requests import PushSwitch

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEED_A_TERMINAL = re.compile(r"|demo.*|setup|open.*|installation \S+")


def commands(page):
    """Each with its comment."""
    text = page.read_text(encoding="utf-8")
    code = "\n".join(
        [*re.findall(r"```(?:sh|console)?\n(.*?)```\n", text, re.S), re.sub(r"```.*?```", "", text, flags=re.S)]
    )
    lines = re.findall(r"(?m)^(?: {4}|\$ )?thermobench((?: .*)?)$", code)
    return [(shlex.split(line, comments=True), line.partition(" # ")[2]) for line in lines]


def see_the_plan_through(shell):
    def finished():
        plan = read_status(shell.folder).as_json()["plan"]
        if plan["status"] == "ready":  # the page has the operator press p
            shell("plan", "start")
        if question := plan["question"]:
            assert question["input"], question
            client.ask(shell.folder, PushSwitch(question["input"]))
        return plan["status"] == "finished"

    shell.wait_until(finished, 300)


def old_log(shell):
    """Three steady states of a plate, as another logger wrote them."""
    rows = ["time (s),101 (°C),102 (°C),103 (°C),104 (°C),P (W),105 (mV)"]
    for state, (power, imbalance) in enumerate([(0.5, 0.0), (2.0, -0.1), (2.0, 0.0)]):
        hot, cold = (35 + sign * (8.14 * power + 17.1 * imbalance) / 2 for sign in (1, -1))
        rows += [f"{60 * (300 * state + n)},{hot},{hot},{cold},{cold},{power},{imbalance}" for n in range(300)]
    (shell.path / "old.csv").write_text("\n".join(rows), encoding="utf-8")
    shell("init")


def running(shell):
    shell("init")
    shell("start")


def study_and_run(shell):
    shutil.copytree(ROOT / "examples/plate-irmm440", shell.path, dirs_exist_ok=True)
    shell("init")
    shell("start", "--speed", 20000)
    shell.wait_until(lambda: read_status(shell.folder).as_json()["bench_hours"] > 2.5)


def installed_probe(shell):
    shutil.copy(ROOT / "examples/installation-pipe/study.toml", shell.path / "pipe.toml")
    shell("init", "logger")
    shell("start")


# What a page takes for granted.
GIVEN = {"importing": old_log, "instruments": running, "reports": study_and_run, "installation": installed_probe}
GIVEN["operating"] = lambda shell: shell("init")


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.stem)
@pytest.mark.slow
def test_the_commands_of_a_page_work(shell, page):
    shutil.copytree(ROOT / "examples", shell.path / "examples")
    if page.stem in GIVEN:
        GIVEN[page.stem](shell)
    for words, comment in commands(page):
        if "when the plan has finished" in comment:
            see_the_plan_through(shell)
        if NEED_A_TERMINAL.fullmatch(" ".join(words)):
            assert "needs a terminal" in shell(*words, status=1)
        elif words[0] == "start" and "--speed" not in words and page.stem not in ("hot-wire", "by-hand"):
            shell(*words, "--speed", 1000)
        else:
            assert shell(*words).strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_of_a_page_lead_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8")) if anchor and path.exists() else []
        if not path.exists() or (
            anchor and anchor not in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
        ):
            broken.append(f"{target}#{anchor}")
    assert broken == []


STATEMENTS = tomllib.loads((ROOT / "tests/safety_statements.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("section", STATEMENTS)
def test_each_sentence_of_the_tables_on_safety_names_its_tests(section):
    page, heading = section.split("#")
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n##")[0]
    rows = re.findall(r"(?m)^\| (.*?) \| (.*) \|$", text)[1:]
    sentences = {subject: len(words.split(". ")) for subject, words in rows}
    assert sentences == {subject: len(tests) for subject, tests in STATEMENTS[section].items()}
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = {name for row in STATEMENTS[section].values() for tests in row for name in tests}
    assert named <= set(re.findall(r"def (test_\w+)", source))
