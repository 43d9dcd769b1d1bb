"""Traces through the designs. The agents' servers and models are real; their kernels, FRR and probes are stand-ins."""

import ipaddress
from types import SimpleNamespace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.session import Session
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import twin
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import expected
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile.compiler import Compiler
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.errors import RolloutError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.trace import live, walk
from nvo3d import models
from nvo3d.backend import DatastoreOnly
from nvo3d.models.observed import Observed
from nvo3d.plan.live import LiveFdbEntry, LiveLink, LiveNeighbour
from nvo3d.plan.live_routing import NextHop, Route
from support.builders import fabrics
from support.builders.translation import HOST
from support.harness import in_process


class StandIn(DatastoreOnly):
    """A converged node that knows the twin's hosts. A probe of a kind in `lost` fails."""

    def __init__(self, fabric, name, config):
        self.fabric, self.node, self.made = fabric, name, models.Translator().translate(config, HOST)
        self.down, self.lost, self.unrouted = set(), set(), set()

    def links(self):
        return {
            name: LiveLink(name, index, "", True, name not in self.down, 1500, master=link.master)
            for index, (name, link) in enumerate(self.made.plan.links.items(), 1)
        }

    def _hosts(self):
        for number, host in enumerate(twin.of(self.fabric).hosts, 1):
            network = next(one for one in self.fabric.networks if (one.tenant, one.name) == (host.tenant, host.network))
            if self.node in network.nodes:
                yield host, network, f"02:00:00:00:00:{number:02x}", f"br{network.vni}"

    def fdb(self):
        for host, network, mac, bridge in self._hosts():
            if (port := host.ports[0]).node != self.node:
                yield LiveFdbEntry(mac, f"vx{network.vni}", peer=self.fabric.nodes[port.node].vtep, external=True)
                yield LiveFdbEntry(mac, f"vx{network.vni}", bridge, external=True)
            elif port.name not in self.down:
                yield LiveFdbEntry(mac, port.name + (f".{host.vlan}" if host.vlan else ""), bridge)

    def neighbours(self):
        for host, network, mac, bridge in self._hosts():
            for address in host.addresses if network.gateways else ():
                yield LiveNeighbour(address.partition("/")[0], mac, bridge, external=host.ports[0].node != self.node)

    def routes(self, vrf, family):
        cables, nodes = self.fabric.cables[self.node], self.fabric.nodes
        wanted = {one.prefix: one.origins for one in expected.of(self.fabric, self.node).routes if one.vrf == vrf}
        for prefix, origins in wanted.items():
            hop = NextHop(None, "here") if self.node in origins else NextHop(nodes[min(origins)].vtep, "l3")
            if prefix not in self.unrouted and f"ipv{ipaddress.ip_network(prefix).version}" == family:
                yield Route(prefix, "bgp", True, (hop,))
        for far in (one for one in nodes.values() if one.vtep and not vrf and f"{one.vtep}/32" not in self.unrouted):
            ports = [link.a.name for link in cables if link.b.node == far.name] or [link.a.name for link in cables]
            yield Route(f"{far.vtep}/32", "bgp", True, tuple(NextHop("fe80::1", port) for port in ports))

    def state(self, config, wanted):
        kernel = SimpleNamespace(links=self.links, fdb=lambda: list(self.fdb()), neighbours=self.neighbours)
        frr = SimpleNamespace(
            routes=self.routes, l3_vnis=lambda: {one.vni: True for one in self.fabric.tenants.values()}
        )
        return models.state(config, Observed(wanted, self.made.plan, self.made.layout, HOST, kernel, frr))

    def probe(self, rpc, arguments):
        failures = [
            {"probe": one["id"], "outcome": "lost", "vni": one.get("vni", (0,))[0]} | ({"port": port} if port else {})
            for one in arguments.get("probe", {}).values()
            for port in one.get("port", ("",))
            if (one["kind"], port) in self.lost
        ]
        return {"failure": {(at,): {"id": at, **one} for at, one in enumerate(failures)}} if failures else {}


class Network:
    def __init__(self, example, directory):
        self.fabric, self.nodes, self._sessions = fabrics.load(example), {}, {}
        compiler = Compiler(self.fabric)
        for name in self.fabric.nodes:
            (directory / name).mkdir()
            self.nodes[name] = StandIn(self.fabric, name, compiler.tree(name))
            server = in_process.Server(directory / name, self.nodes[name])
            server.datastores.running.commit(compiler.tree(name), "tester")
            transport = SimpleNamespace(
                hello=server.library.capabilities,
                exchange=lambda operation, server=server: server.answer(in_process.wrapped(operation)),
            )
            self._sessions[name] = Session(transport)

    def ask(self, nodes, work):
        return {node: work(node, self._sessions[node]) for node in nodes}, {}

    def trace(self, source, target, tenant=None):
        return walk.trace(self.fabric, live.Live(self, self.nodes), source, target, tenant)


def way(found):
    """The nodes that the packet is on, there and back."""
    nodes = [hop.removeprefix("back: ").partition(":")[0] for hop in found.hops if " is on " not in hop]
    return [node for node, before in zip(nodes, [None, *nodes], strict=False) if node != before]


@pytest.mark.parametrize(
    ("example", "source", "target", "nodes", "vni"),
    [
        ("fabric", "198.19.10.101", "198.19.10.102", ["leaf1", "leaf2", "leaf1"], 10010),
        ("fabric", "02-00-00-00-00-01", "0200.0000.0002", ["leaf1", "leaf2", "leaf1"], 10010),
        ("centralized", "2001:db8:10::102", "2001:db8:20::101", ["leaf2", "leaf1", "leaf2", "leaf1", "leaf2"], 10020),
        ("border", "198.19.10.101", "198.19.30.101", ["leaf1", "leaf2", "leaf1"], 50002),
        ("border", "198.19.40.101", "203.0.113.9", ["leaf1", "leaf2"], 50003),
    ],
)
def test_a_packet_takes_the_way_of_its_design(tmp_path, example, source, target, nodes, vni):
    found = Network(example, tmp_path).trace(source, target)
    assert (found.problem, way(found)) == ("", nodes), found.hops
    assert any(f"in VNI {vni} reach" in hop for hop in found.hops)


@pytest.fixture
def net(tmp_path):
    return Network("border", tmp_path)


@pytest.mark.parametrize(
    ("faults", "problem", "nodes"),
    [
        ({"spine2": ("lost", ("link", "eth2"))}, "on the link from spine2:eth2 to leaf2:eth2", ("spine2", "leaf2")),
        (dict.fromkeys(("spine1", "spine2"), ("lost", ("link", "eth2"))), "on 2 links of leaf2", ("leaf2",)),
        ({"leaf1": ("lost", ("path", "eth1"))}, "by way of spine1, though its links are good", ("spine1",)),
        ({"leaf1": ("lost", ("gateway", ""))}, "packets to the gateway of red.web on leaf1 are lost", ("leaf1",)),
        ({"leaf2": ("lost", ("routed", ""))}, "routed packets in VNI 50001 from leaf2 to leaf1", ("leaf2", "leaf1")),
        ({"leaf2": ("unrouted", "198.19.10.0/24")}, "leaf2 has no route to 198.19.10.101 in red", ("leaf2",)),
        ({"leaf2": ("down", "eth3")}, "its port is down: leaf2:eth3 is without carrier", ("leaf2",)),
    ],
)
def test_a_trace_ends_with_the_first_fault_and_its_place(net, faults, problem, nodes):
    for node, (kind, what) in faults.items():
        getattr(net.nodes[node], kind).add(what)
    found = net.trace("198.19.10.101", "198.19.20.101")
    assert problem in found.problem
    assert found.nodes == nodes


def test_the_answers_that_need_no_fault(net):
    assert net.trace("198.19.10.101", "198.19.40.101").problem == "the tenants red and blue are apart by design"
    assert "has never been seen in red.db" in net.trace("198.19.10.101", "198.19.20.9").problem
    assert net.trace(None, "198.19.20.101").answer.endswith("is on leaf2:eth3, in network red.db")
    assert net.trace(None, "198.19.20.1").answer == "198.19.20.1 is the gateway of red.db on leaf2"
    assert "in no network of tenant blue" in net.trace(None, "198.19.20.101", "blue").problem


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        (("web1", "198.19.20.101"), "trace_from: 'web1' is neither"),
        ((None, "198.19.20.101", "pink"), "trace_tenant: there is no tenant pink"),
        (("198.19.20.101", "198.19.20.101"), "are the same"),
    ],
)
def test_bad_input_is_refused_by_name(net, ends, message):
    with pytest.raises(RolloutError, match=message):
        net.trace(*ends)
