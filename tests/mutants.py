"""Mutation testing of the safety code: `make mutants`, or `make mutants ONLY="gate response"`.

mutmut changes a copy under build/, one small change at a time, and runs tests/core/bench/safety on each. It is an error
if the tests pass with a change that is not in equivalent_mutants.toml. `ONLY=--again` tries only the last survivors.
"""

import argparse
import ast
import json
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from collections import Counter
from dataclasses import dataclass
from difflib import ndiff
from pathlib import Path

from paths import ROOT

MODULES = {
    Path(path).stem: Path("thermobench", path)
    for path in [
        *sorted(str(each.relative_to(ROOT)) for each in ROOT.glob("core/bench/safety/[a-z]*.py")),
        "core/bench/control/output.py",
        "core/store/gate_record.py",
    ]
}
COPY = ROOT / "build" / "mutants"
SURVIVORS = ROOT / "build" / "mutants-survivors.json"
EQUIVALENT = ROOT / "tests" / "equivalent_mutants.toml"
OUTCOMES = {0: "survived", 33: "survived", 1: "killed", 36: "timed out", -24: "timed out"}  # 33: no test calls it

SETTINGS = """
[tool.mutmut]
source_paths = ["thermobench"]
only_mutate = {paths}
use_git_change_detection = false

[tool.pytest.ini_options]
pythonpath = ["tests"]
addopts = "--import-mode=importlib --assert=plain --tb=no --basetemp=scratch -p no:cacheprovider"
"""
# The editable install offers the working tree under the same name.
CONFTEST = """
from pathlib import Path
import thermobench.core
assert Path(thermobench.core.__file__).is_relative_to(Path(__file__).parent.parent), "this is not the mutated copy"
"""


@dataclass(frozen=True)
class Mutant:
    name: str  # mutmut's, whose number shifts with every edit
    outcome: str

    @property
    def module(self):
        return self.name.split(".")[-2]

    @property
    def function(self):
        mangled = self.name.split(".")[-1].partition("__mutmut_")[0]
        return f"{self.module}.{mangled[2:].replace('ǁ', '.').removesuffix('__getter')}"


def without_properties(source):
    """mutmut passes over every decorated function, so each property gets a plain method to call."""
    plain = r"    \1 = property(lambda self: self.\1__getter())\n\n    def \1__getter("
    return re.sub(r"    @property\n    def (\w+)\(", plain, source)


def make_copy(modules):
    shutil.rmtree(COPY, ignore_errors=True)
    no_cache = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "core", COPY / "thermobench" / "core", ignore=no_cache)
    shutil.copytree(ROOT / "tests/core/bench/safety", COPY / "tests" / "safety", ignore=no_cache)
    shutil.copy(ROOT / "tests" / "small_bench.py", COPY / "tests")
    (COPY / "thermobench" / "__init__.py").touch()
    (COPY / "tests" / "conftest.py").write_text(CONFTEST)
    (COPY / "pyproject.toml").write_text(SETTINGS.format(paths=json.dumps([str(MODULES[each]) for each in modules])))
    for path in (COPY / MODULES[each] for each in modules):
        path.write_text(without_properties(path.read_text(encoding="utf-8")), encoding="utf-8")


def run_mutmut(modules, names):
    log = COPY / "mutmut.log"
    print(f"Mutating {', '.join(modules)}. The progress is in {log.relative_to(ROOT)}.", flush=True)
    command = [sys.executable, "-m", "mutmut", "run", "--max-children", "1", *names]
    with log.open("w") as file:
        variables = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        if subprocess.run(command, cwd=COPY, env=variables, stdout=file, stderr=file, check=False).returncode:
            sys.exit(f"mutmut failed; see {log.relative_to(ROOT)}.")
    codes = {}
    for module in modules:
        codes |= json.loads((COPY / "mutants" / f"{MODULES[module]}.meta").read_bytes())["exit_code_by_key"]
    return [Mutant(name, OUTCOMES.get(code, "undecided")) for name, code in codes.items() if name in names or not names]


def changes(mutants):
    """Each one with the lines that it changes, before and after, in a form that no reformatting alters."""
    functions = {}
    for module in {each.module for each in mutants}:
        for node in ast.walk(ast.parse((COPY / "mutants" / MODULES[module]).read_bytes())):
            if isinstance(node, ast.FunctionDef) and "__mutmut_" in node.name:
                functions[module, node.name], node.name = node, "f"
    for mutant in mutants:
        own = mutant.name.split(".")[-1]
        pair = (functions[mutant.module, name] for name in (re.sub(r"\d+$", "orig", own), own))
        lines = list(ndiff(*(ast.unparse(each).splitlines() for each in pair)))
        yield mutant, *(" ".join(line[1:].strip() for line in lines if line[0] == sign) for sign in "-+")


def listed_as_equivalent(modules):
    table = tomllib.loads(EQUIVALENT.read_text(encoding="utf-8"))
    return Counter(
        (function, text)
        for function, entries in table.items()
        if function.partition(".")[0] in modules
        for entry in entries
        if entry["why"]
        for text in entry["mutants"]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", help=f"of {', '.join(MODULES)}; all by default")
    parser.add_argument("--again", action="store_true", help="only the unlisted survivors of the last run")
    arguments = parser.parse_args()
    modules, names, began = arguments.modules or list(MODULES), [], time.monotonic()
    if unknown := set(modules) - set(MODULES):
        parser.error(f"there is no module {', '.join(unknown)}; choose from {', '.join(MODULES)}")
    if arguments.again:
        last = json.loads(SURVIVORS.read_bytes()) if SURVIVORS.exists() else []
        names = [name for name in last if name.split(".")[-2] in modules]
        if not (modules := sorted({name.split(".")[-2] for name in names})):
            parser.error("the last run left no survivors")

    make_copy(modules)
    mutants, listed = run_mutmut(modules, names), listed_as_equivalent(modules)
    counts, unlisted = Counter(each.outcome for each in mutants), []
    for mutant, before, after in changes([each for each in mutants if each.outcome in ("survived", "undecided")]):
        if mutant.outcome == "survived" and listed[mutant.function, after]:
            listed[mutant.function, after] -= 1  # an entry excuses one, since two lines may read alike
            counts["equivalent"] += 1
        else:
            unlisted.append(mutant.name)
            print(f"\n{mutant.function}: {mutant.outcome}\n  - {before}\n  + {after}")
    SURVIVORS.write_text(json.dumps(unlisted))
    stale = [] if arguments.again else list(listed.elements())
    for function, text in stale:
        print(f"\n{function}: listed in {EQUIVALENT.name}, but no such mutant survives\n  + {text}")
    print(
        f"\n{len(mutants)} mutants in {time.monotonic() - began:.0f} s: {counts['killed']} killed, "
        f"{counts['timed out']} timed out, {counts['equivalent']} listed as equivalent, {len(unlisted)} other survivors"
    )
    return bool(unlisted or stale or not mutants)


if __name__ == "__main__":
    sys.exit(main())
