"""These tests need no guest. Their lab ends with its module, since the others start labs of their own."""

import pytest

from support.labs import lab as labs


@pytest.fixture(scope="module")
def lab():
    with labs.booted("auto") as running:
        yield running
