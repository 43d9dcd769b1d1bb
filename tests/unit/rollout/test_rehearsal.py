"""What goes into a rehearsal's twin, and what does not."""

import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import secrets
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rehearsal import cast, run, servers
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rehearsal.passwords import Passwords
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rehearsal.stage import Stage
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rehearsal.verdict import Loss, Verdict
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.outline import Item
from support.oracles.reference import ROOT


def example(name):
    return yaml.safe_load((ROOT / f"examples/{name}.yml").read_text())


def large(leaves=24):
    document = example("fabric")
    names = [f"leaf{number}" for number in range(1, leaves + 1)]
    document["nodes"][2:] = [{"name": name, "id": 11 + at, "role": "leaf"} for at, name in enumerate(names)]
    document["links"] = [[f"spine{s}:eth{at + 1}", f"{name}:eth{s}"] for s in (1, 2) for at, name in enumerate(names)]
    document["bonds"] = [{"name": "server", "id": 1, "ports": ["leaf20:eth5", "leaf21:eth5"]}]
    ports = [f"{name}:eth3" for name in names]
    document["tenants"] = [{"name": "t", "networks": [{"name": "n", "vni": 10, "ports": [*ports, "server"]}]}]
    return loader.load(document)


def test_a_large_fabric_is_rehearsed_with_one_node_of_each_kind_and_what_joins_them():
    fabric, added = large(), {Item("network", "t.m", "added")}
    assert cast.choose(fabric, {"leaf7": added}, list(fabric.nodes), 8) == ["spine1", "leaf1", "leaf7"]
    everywhere = {name: added for name, node in fabric.nodes.items() if node.vtep}
    assert cast.choose(fabric, everywhere, list(fabric.nodes), 8) == ["spine1", "leaf1", "leaf20", "leaf21"]
    assert cast.choose(fabric, {"spine2": added}, list(fabric.nodes), 8) == ["spine2", "leaf1", "leaf2"]
    assert cast.choose(fabric, everywhere, list(fabric.nodes), 26) == list(fabric.nodes)


def test_no_password_enters_the_twin_and_equal_ones_stay_equal():
    document = example("border")
    document.setdefault("underlay", {})["password"] = "real-underlay"
    for port in (port for tenant in document["tenants"] for port in tenant.get("external", ())):
        for neighbor in port.get("bgp", ()):
            neighbor["password"] = "real-outside"
    fabric, passwords = loader.load(document), Passwords()
    real = run.compiled(fabric, fabric)
    start = {name: passwords.in_tree(config) for name, config in real.items()}
    made = set().union(*map(secrets.values, start.values()))
    topology = repr(Stage(fabric, start, real, passwords).topologies([]))
    assert made == {passwords.for_("real-underlay"), passwords.for_("real-outside")}
    assert f"password {passwords.for_('real-outside')}" in topology
    assert "real-" not in repr(start) + topology
    assert {name: passwords.in_tree(config) for name, config in start.items()} == start


def test_hosts_are_plugged_in_as_the_old_configuration_expects():
    fabric = loader.load(example("servers"))
    configs = run.compiled(fabric, fabric)
    networks = servers.networks(configs, (), ())
    hosts = [host for network in networks for host in network.hosts]
    assert {host.ports for host in hosts if host.bonded} <= {
        tuple(map(str, one.ports)) for one in fabric.bonds.values()
    }
    assert any(host.bonded and len(host.ports) == 2 for host in hosts)
    assert {name for flow in servers.flows(networks) for name in flow.networks} == {"red.web", "red.db"}
    before, after = Stage(fabric, configs, configs, Passwords()).topologies(hosts)
    before.check()
    assert (before, len(before.links)) == (after, len(fabric.links))


def test_a_network_that_stays_down_fails_the_rehearsal_unless_the_plan_named_it():
    assert "t.n does not come back" in Verdict(losses={"t.n": Loss(returns=False)}).failure
    assert not Verdict(losses={"t.n": Loss(returns=False, announced=True)}).failure
