"""On nvo3d, a default that overrides what a neighbour inherits is a change. Any other is none."""

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.transaction import converge
from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import RESOURCES, to_tree
from support.harness import agent, rollouts


def instance(neighbour, **settings):
    bgp = {"global": {"as": 65001, **settings}, "neighbors": [{"neighbor_address": "192.0.2.2", **neighbour}]}
    protocols = [{"identifier": "BGP", "name": "BGP", "bgp": bgp}]
    return to_tree({"oc_network_instance": [{"name": "default", "type": "DEFAULT_INSTANCE", "protocols": protocols}]})


def test_blocking_a_session_with_the_default_policy_reaches_the_agent_once(tmp_path):
    plain, blocked = instance({}), instance({"apply_policy": {"default_import_policy": "REJECT_ROUTE"}})
    with agent.running(tmp_path) as (node,), ssh.connect(rollouts.agent_endpoints([node])[node.name]) as session:

        def changes(wanted):
            return converge(session, [RESOURCES["oc_network_instance"].path], lambda _: wanted).changed

        assert [changes(plain), changes(instance({}, use_multiple_paths={"enabled": False}))] == [True, False]
        assert [changes(blocked), changes(blocked), node.config()] == [True, False, blocked]
        assert [changes(plain), node.config()] == [True, plain]
