"""These labs are small and run on the host's kernel, each in namespaces of its own."""

import pytest

from support import lab as labs


@pytest.fixture(scope="module")
def lab():
    with labs.booted("auto") as running:
        yield running
