import contextlib

import pytest

from support.harness import agent

PAPER = "support.harness.paper_device:PaperDevice"
GROUPS = ["--read-write-group=61001", "--read-only-group=61002"]


@pytest.fixture(scope="session")
def shared_node(tmp_path_factory):
    with agent.running(tmp_path_factory.mktemp("server"), backend=PAPER, arguments=GROUPS) as (node,):
        yield node


@pytest.fixture
def node(shared_node):
    """An agent with no configuration and no sessions, behind sshd."""
    with shared_node.client() as client:
        state = client.get("<netconf-state><sessions/></netconf-state>")["ietf-netconf-monitoring:netconf-state"]
        for (other,) in state["sessions"]["session"].keys() - {(client.id,)}:
            with contextlib.suppress(agent.RpcError):  # it may be ending by itself
                client.rpc(f"<kill-session><session-id>{other}</session-id></kill-session>")
    shared_node.load({})
    return shared_node


@pytest.fixture
def client(node):
    with node.client() as opened:
        yield opened


@pytest.fixture
def other(node):
    with node.client() as opened:
        yield opened


@pytest.fixture
def own_node(tmp_path):
    """Starts an agent that the test may kill or give other arguments."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(
            agent.running(tmp_path, backend=PAPER, arguments=[*GROUPS, *arguments], ssh=False)
        )[0]
