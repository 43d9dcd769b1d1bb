"""One NetBox serves the whole run. Each test starts from a saved database."""

import pytest

from support.harness import netbox as servers


@pytest.fixture(scope="session")
def server():
    with servers.running() as running:
        yield running


@pytest.fixture
def netbox(server):
    """An empty NetBox, which NETBOX_API and NETBOX_TOKEN name."""
    server.restore()
    with server.named():
        yield server
