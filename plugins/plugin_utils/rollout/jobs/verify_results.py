"""The results of `verify` as Markdown and as JUnit XML."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from lxml import etree

from ...fabric.intent import Fabric
from ...fabric.report import files, live
from .. import causes, wording
from ..job import Check
from .verify import Results, failures, warnings

_MARKUP = re.compile(r"[\\`*_\[\]<>|&~!]")


def write(fabric: Fabric, results: Results, directory: Path) -> None:
    """verify.md and verify.xml, beside the fabric's report with the failed nodes and links marked."""
    findings = tuple(
        live.Finding(node, check.kind, check.name, _status(check), check.detail, check.port)
        for node, checks in results.items()
        for check in checks
    )
    directory.mkdir(parents=True, exist_ok=True)
    files.write(fabric, directory, live.Live(findings))
    (directory / "verify.md").write_text(markdown(fabric.name, results), encoding="utf-8")
    (directory / "verify.xml").write_bytes(junit(fabric.name, results))


def headline(results: Results) -> str:
    total = wording.counted(sum(map(len, results.values())), "check")
    failed = {node: len(found) for node, checks in results.items() if (found := failures(checks))}
    if failed:
        return f"{sum(failed.values())} of {total} failed, because of {wording.listing(culprits(results))}."
    warned = sum(len(warnings(checks)) for checks in results.values())
    ending = f", with {wording.counted(warned, 'warning')}" if warned else ""
    return f"All {total} on {wording.counted(len(results), 'node')} passed{ending}."


def culprits(results: Results) -> dict[str, causes.Cause]:
    return causes.explain({node: failures(checks) for node, checks in results.items()})


def _status(check: Check) -> str:
    return "ok" if check.passed else "warning" if check.warning else "failed"


def markdown(name: str, results: Results) -> str:
    lines = [f"# Verification of {_cell(name)}", "", _cell(headline(results))]
    if blamed := [(node, cause.text) for node, cause in culprits(results).items()]:
        lines += ["", "## Causes", "", *_table(("Node", "What is wrong"), blamed)]
    if failed := [(node, one.name, one.detail) for node, checks in results.items() for one in failures(checks)]:
        lines += ["", "## Failed", "", *_table(("Node", "Expected", "Found"), failed)]
    if warned := [(node, causes.sentence(one)) for node, checks in results.items() for one in warnings(checks)]:
        lines += ["", "## Warnings", "", *_table(("Node", "Found"), warned)]
    kinds = list(dict.fromkeys(check.kind for checks in results.values() for check in checks))
    rows = []
    for node, checks in results.items():
        made, passed = Counter(one.kind for one in checks), Counter(one.kind for one in checks if one.passed)
        rows.append((node, *(f"{passed[kind]} of {made[kind]}" if made[kind] else "" for kind in kinds)))
    return "\n".join([*lines, "", "## Checks passed", "", *_table(("Node", *kinds), rows), ""])


def junit(name: str, results: Results) -> bytes:
    def counts(checks: list[Check]) -> dict[str, str]:
        return {"tests": str(len(checks)), "failures": str(len(failures(checks))), "errors": "0"}

    every = [check for checks in results.values() for check in checks]
    suites = etree.Element("testsuites", counts(every), name=name)
    for node, checks in results.items():
        suite = etree.SubElement(suites, "testsuite", counts(checks), name=node)
        for check in checks:
            case = etree.SubElement(
                suite, "testcase", classname=f"{node}.{check.kind}", name=wording.printable(check.name)
            )
            if _status(check) == "warning":
                etree.SubElement(case, "system-out").text = wording.printable(causes.sentence(check))
            elif not check.passed:
                etree.SubElement(case, "failure", message=wording.printable(check.detail) or "not true")
    return etree.tostring(suites, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> list[str]:
    return [f"| {' | '.join(map(_cell, row))} |" for row in (header, ("---",) * len(header), *rows)]


def _cell(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", wording.printable(text))
