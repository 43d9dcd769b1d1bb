"""`make test`: run every check, or those whose names start with the arguments. `--soak` is for `make soak`.

One lab runs at a time and keeps about one core busy, so the other checks run beside it, at a lower priority. Each
check's output is printed whole when it ends, and kept in tests/output.
"""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).absolute().parents[1]
OUTPUT = ROOT / "tests/output"
LAB_CHECKS = ("lab/", "molecule/")
SECONDS_FOR_A_CHECK = 4 * 3600 if "--soak" in sys.argv else 3600
PYTEST = "pytest -q -ra --durations=3 -p no:cacheprovider"
ON_FRR_8_4 = "NVO3_LAB_RELEASE=bookworm"
CORE_SET = (
    "tests/lab/routing/test_vrfs.py tests/lab/kernel/test_recovery.py -k 'test_vrfs or made_good or change_of_as'"
)

ENVIRONMENT = os.environ | {
    "PATH": f"{ROOT}/.venv/bin:{os.environ['PATH']}:/usr/sbin:/sbin",
    "MOLECULE_GLOB": "tests/molecule/*/molecule.yml",
    "NO_COLOR": "1",
    "PYTHONUNBUFFERED": "1",
}


@dataclass(frozen=True)
class Outcome:
    name: str
    passed: bool
    seconds: float
    output: str

    def __str__(self) -> str:
        return f"{'ok' if self.passed else 'FAILED':6} {self.seconds:5.0f} s  {self.name}"

    def counts(self) -> Counter[str]:
        """pytest's own counts where it gave them. Any other check counts as one test."""
        found = Counter[str]()
        for closing in re.findall(r"((?:\d+ [a-z]+, )*\d+ [a-z]+) in \d+\.\d+s\b", self.output):
            found.update({word: int(n) for n, word in re.findall(r"(\d+) (passed|failed|skipped)\b", closing)})
        verdict = "passed" if self.passed else "failed"
        found[verdict] = found[verdict] or 1
        return found

    def causes(self) -> list[str]:
        """pytest's short account of what failed. molecule prints it twice, and in quotes."""
        lines = re.findall(
            r'^\s*"?((?:FAILED tests|ERROR tests|E   |tests/\S+:\d+: ).*?)"?,?$', self.output, re.MULTILINE
        )
        return [line[:400] for line in dict.fromkeys(lines)][:30]

    def skips(self) -> Counter[str]:
        """How many tests did not run, by reason."""
        reasons = Counter[str]()
        for count, reason in re.findall(r"SKIPPED \[(\d+)\] \S+ ([^\n\"]*)", self.output):
            reasons[reason] += int(count)
        return reasons


def checks() -> dict[str, str]:
    """Commands by name."""
    tests = ROOT / "tests"

    def suites(parent: Path, *others: str) -> dict[str, str]:
        folders = [one for one in sorted(parent.iterdir()) if one.name not in others and any(one.rglob("test_*.py"))]
        return {str(folder.relative_to(tests)): f"{PYTEST} {folder.relative_to(ROOT)}" for folder in folders}

    return {
        "ruff": "ruff check && ruff format --check",
        "mypy": "tools/typecheck",
        **scenarios(soak=False),
        **suites(tests / "lab"),
        "lab/core-on-frr-8.4": f"{ON_FRR_8_4} {PYTEST} {CORE_SET}",
        **suites(tests, "lab", "molecule", "benchmarks", "integration", OUTPUT.name),
        **suites(tests / "integration"),
        "docs": "python tools/build_site.py",
        "ansible-lint": "ansible-lint --offline --profile production",
    }


def scenarios(*, soak: bool) -> dict[str, str]:
    files = [
        one for one in sorted(ROOT.glob("tests/molecule/*/molecule.yml")) if ("-m soak" in one.read_text()) == soak
    ]
    return {f"molecule/{one.parent.name}": f"molecule test --scenario-name {one.parent.name}" for one in files}


def run_by_scenarios() -> set[str]:
    """The lab suites that a molecule scenario runs. They run by themselves only when they are named."""
    texts = (file.read_text() for file in ROOT.glob("tests/molecule/*/molecule.yml"))
    return {suite for text in texts for line in re.findall(r"LAB_SUITES: (.*)", text) for suite in line.split()}


def soak_checks() -> dict[str, str]:
    """The tests with the marker `soak`, a check for each file, and then all that uses a lab again on FRR 8.4."""
    files = [one for one in sorted(ROOT.glob("tests/**/test_*.py")) if "mark.soak" in one.read_text()]
    files = [one for one in files if OUTPUT not in one.parents]  # the benchmarks install other projects there
    files = [one for one in files if one.parent.name != "stock"]  # its scenario has both releases at once
    long = {str(file.relative_to(ROOT / "tests").with_suffix("")): f"{PYTEST} -s -m soak {file}" for file in files}
    again = {
        f"{name}-on-frr-8.4": f"{ON_FRR_8_4} {command}"
        for name, command in (checks() | long).items()
        if name.startswith(LAB_CHECKS) and name not in run_by_scenarios() and ON_FRR_8_4 not in command
    }
    return long | scenarios(soak=True) | again


def run(name: str, command: str) -> Outcome:
    print(f"start           {name}", flush=True)
    log, started = OUTPUT / f"{name.replace('/', '-')}.log", time.monotonic()
    limit = ["timeout", "--foreground", "--signal=INT", "--kill-after=60", str(SECONDS_FOR_A_CHECK)]
    priority = [] if name.startswith(LAB_CHECKS) else ["nice"]
    with log.open("w") as output:
        status = subprocess.call(
            [*priority, *limit, "bash", "-c", command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=ROOT,
            env=ENVIRONMENT,
        )
    return Outcome(name, status == 0, time.monotonic() - started, log.read_text(errors="replace"))


def main(arguments: list[str]) -> int:
    known = soak_checks() if "--soak" in arguments else checks()
    prefixes = [argument for argument in arguments if argument != "--soak"]
    if unknown := [prefix for prefix in prefixes if not any(name.startswith(prefix) for name in known)]:
        sys.exit(f"no check is called {', '.join(unknown)}; there are {', '.join(known)}")
    named = {name for name in known if name.startswith(tuple(prefixes))} or known.keys() - run_by_scenarios()
    chosen = {name: command for name, command in known.items() if name in named}
    OUTPUT.mkdir(exist_ok=True)
    started, outcomes = time.monotonic(), []
    lab_lane, other_lane = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
    jobs = [
        (lab_lane if name.startswith(LAB_CHECKS) else other_lane).submit(run, name, chosen[name]) for name in chosen
    ]
    try:
        for finished in as_completed(jobs):
            outcomes.append(finished.result())
            print(f"\n{'=' * 100}\n{outcomes[-1]}\n{outcomes[-1].output}", flush=True)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    finally:
        for job in jobs:
            job.cancel()
    outcomes.sort(key=lambda outcome: (not outcome.passed, outcome.name))
    for outcome in (outcome for outcome in outcomes if not outcome.passed):
        print("=" * 100, outcome, *outcome.causes(), sep="\n")
    print("=" * 100, *outcomes, f"{time.monotonic() - started:12.0f} s  in all", sep="\n")
    for reason, count in sum((outcome.skips() for outcome in outcomes), Counter[str]()).items():
        print(f"NOT RUN {count:4} tests: {reason}")
    total = sum((outcome.counts() for outcome in outcomes), Counter[str]())
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")
    return 0 if all(outcome.passed for outcome in outcomes) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
