"""One boot serves the whole run. Each test module builds its own topology in it."""

import contextlib
import os
from pathlib import Path

import pytest

from support.labs import lab as labs

_running = []


def _lab(kernel):
    """A molecule scenario hands over its own lab in NVO3_LAB_DIR."""
    if not (directory := os.environ.get("NVO3_LAB_DIR")):
        return labs.booted(kernel)
    lab = labs.Lab(Path(directory))
    lab.apply(labs.Topology())
    return contextlib.nullcontext(lab)


def _serve(kernel):
    with _lab(kernel) as lab:
        _running.append(lab)
        yield lab
        _running.remove(lab)


@pytest.fixture(scope="session")
def _guest():
    yield from _serve("guest")


@pytest.fixture(scope="session")
def _native():
    yield from _serve("auto")


@pytest.fixture(scope="module")
def lab(_guest):
    """An empty lab on a guest kernel, which has VRFs, VLANs and bonds."""
    yield _guest
    _guest.apply(labs.Topology())


@pytest.fixture(scope="module")
def host_lab(_native):
    """An empty lab on the host's kernel: ten times as fast, but only bridges and VXLAN are sure to be there."""
    yield _native
    _native.apply(labs.Topology())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and os.environ.get("NVO3_LAB_DIAGNOSTICS") != "0":
        for lab in _running:
            try:
                report.sections.append(("lab", lab.diagnostics()))
            except labs.LabError as error:
                report.sections.append(("lab", str(error)))
    return report
