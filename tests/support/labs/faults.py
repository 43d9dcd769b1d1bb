"""Faults that leave BGP up, planted in a lab, and real pings that tell whether they do harm."""

import contextlib
import ipaddress
import itertools
import random
from dataclasses import dataclass

import yaml

from support.labs.lab import at_once, wait_for

# Every VNI that a fault can hit carries traffic between hosts, so pings can judge each.
FABRIC = """
name: dc1
pools: {loopback: 198.18.0.0/24, vtep: 198.18.1.0/24}
nodes:
  - {name: spine1, id: 1, role: spine}
  - {name: spine2, id: 2, role: spine}
  - {name: leaf1, id: 11, role: leaf}
  - {name: leaf2, id: 12, role: leaf}
  - {name: leaf3, id: 13, role: leaf}
links: [["spine1:eth1", "leaf1:eth1"], ["spine1:eth2", "leaf2:eth1"], ["spine1:eth3", "leaf3:eth1"],
        ["spine2:eth1", "leaf1:eth2"], ["spine2:eth2", "leaf2:eth2"], ["spine2:eth3", "leaf3:eth2"]]
tenants:
  - name: red
    vni: 50001
    networks:
      - {name: web, vni: 10010, gateways: [198.19.10.1/24, "2001:db8:10::1/64"], ports: ["leaf1:eth3", "leaf2:eth3"]}
      - {name: db, vni: 10020, gateways: [198.19.20.1/24, "2001:db8:20::1/64"], ports: ["leaf2:eth4", "leaf3:eth3"]}
  - name: blue
    vni: 50002
    networks:
      - {name: app, vni: 10030, gateways: [198.19.30.1/24], ports: ["leaf1:eth4", "leaf3:eth4"]}
  - name: green
    networks:
      - {name: backup, vni: 10040, ports: ["leaf1:eth5", "leaf3:eth5"]}
"""
UDP = "match ip protocol 17 0xff"
TUNNELS = f"{UDP} match ip dport 4789 0xffff"


def document():
    return yaml.safe_load(FABRIC)


@dataclass(frozen=True)
class Fault:
    kind: str
    text: str
    node: str  # where the commands run
    plant: str
    remove: str
    suspects: frozenset  # naming any of these nodes is right: the node, or the ends of the link

    def __str__(self):
        return f"{self.kind}: {self.text}"


@contextlib.contextmanager
def planted(lab, *faults):
    with contextlib.ExitStack() as stack:
        for fault in faults:
            lab.sh(fault.node, ["sh", "-ec", fault.plant])
            stack.callback(lab.run, fault.node, ["sh", "-c", fault.remove])  # the agent may have been quicker
        yield


def dropping(kind, node, link, direction, *matches, protocol="ip", far=None):
    """A tc filter for each of the u32 `matches`."""
    hook = f"dev {link} {direction} pref 7"
    filters = "; ".join(f"tc filter add {hook} protocol {protocol} u32 {match} action drop" for match in matches)
    plant = f"tc qdisc add dev {link} clsact 2>/dev/null || true; {filters}"
    text = f"{node}:{link} {direction} drops {protocol} {' or '.join(matches)}"
    return Fault(kind, text, node, plant, f"tc filter del {hook}", frozenset(filter(None, (node, far))))


def from_size(size):
    """Matches for UDP packets of `size` bytes and more. The size is a power of two."""
    return [f"{UDP} match u16 {1 << bit:#x} {1 << bit:#x} at 2" for bit in range(size.bit_length() - 1, 14)]


def in_vni(vni):
    return f"{TUNNELS} match u32 {vni << 8:#x} 0xffffff00 at 32"


def _command(kind, node, plant, remove, far=None):
    return Fault(kind, f"{node}: {plant}", node, plant, remove, frozenset(filter(None, (node, far))))


def _sysctl(kind, node, key, value, usual, far=None):
    return _command(kind, node, f"sysctl -qw net.{key}={value}", f"sysctl -qw net.{key}={usual}", far)


def _route(kind, node, route):
    return _command(kind, node, f"ip route add {route} metric 1", f"ip route del {route} metric 1")


class Planter:
    """For a two-tier fabric with unnumbered links and symmetric IRB, such as FABRIC, on a Stage."""

    def __init__(self, stage):
        self._stage, self._lab, self._fabric = stage, stage.lab, stage.fabric
        self._leaves = [node for node in self._fabric.nodes.values() if node.vtep]
        self._spines = [node.name for node in self._fabric.nodes.values() if not node.vtep]
        self._routers = [one for one in self._fabric.tenants.values() if one.vni and len(one.networks) > 1]

    def draw(self, seed, count):
        """Each kind comes once before any comes again."""
        chance, kinds = random.Random(seed), {}
        for fault in itertools.chain(self._on_links(), self._on_nodes(), self._in_tables(), self._harmless()):
            kinds.setdefault(fault.kind, []).append(fault)
        order = chance.sample(sorted(kinds), len(kinds))
        return [chance.choice(kinds[kind]) for kind in itertools.islice(itertools.cycle(order), count)]

    def await_health(self):
        """Hosts and VTEPs remember a small path MTU for ten minutes after its fault is removed."""

        def is_healthy():
            if not self.ping_all():
                return True
            members = [*self._stage.hosts, *self._fabric.nodes]
            at_once(lambda name: self._lab.run(name, "ip route flush cache; ip -6 route flush cache"), members)
            return False

        wait_for(is_healthy, "the last fault to be gone", 60)

    def unanswered(self):
        """The pairs of hosts between which a full-size ping fails, as the fabric routes it or by way of any spine."""
        for spine in (None, *self._spines):
            with planted(self._lab, *(self._by_way_of(spine, leaf) for leaf in self._leaves if spine)):
                if lost := self.ping_all():
                    return lost
        return []

    def ping_all(self):
        targets = {}
        for source, target in itertools.combinations(self._stage.hosts.values(), 2):
            if source.network == target.network or (source.tenant == target.tenant and source.gateways):
                for address in target.addresses[: len(source.addresses)]:
                    targets.setdefault(source.name, []).append((address.partition("/")[0], target.mtu))

        def ping(source):
            command = "(ping -nq -c1 -i0.4 -w2 -M do -s {1} {0} >/dev/null 2>&1 || echo {0}) &"
            commands = (command.format(to, mtu - (48 if ":" in to else 28)) for to, mtu in targets[source])
            return [(source, to) for to in self._lab.sh(source, ["sh", "-c", f"{' '.join(commands)} wait"]).split()]

        return [pair for lost in at_once(ping, targets) for pair in lost]

    def _by_way_of(self, spine, leaf):
        """No fault: it sends a leaf's tunnels to one spine, in a table that FRR does not look at."""
        port = next(link.a.name for link in self._fabric.cables[leaf.name] if link.b.node == spine)
        neighbour = f"$(ip -6 neighbour show dev {port} | grep -m1 ^fe80.*lladdr | cut -d' ' -f1)"
        rule = f"pref 77 to {ipaddress.ip_network(f'{leaf.vtep}/24', strict=False)} iif lo lookup 77"
        plant = f"ip -4 route add default via inet6 {neighbour} dev {port} table 77; ip rule add {rule}"
        return _command("", leaf.name, plant, "ip rule del pref 77; ip route del default table 77")

    def _ends(self):
        for link in (link for links in self._fabric.cables.values() for link in links):
            yield link.a.node, link.a.name, link.b.node

    def _vnis(self, node):
        return [one.vni for one in (*self._fabric.networks, *self._routers) if node in one.nodes]

    def _on_links(self):
        for (node, port, far), direction in itertools.product(self._ends(), ("ingress", "egress")):
            yield dropping("a link drops tunnels", node, port, direction, TUNNELS, far=far)
            for size in (2048, 4096, 8192):
                yield dropping("a link limits the size", node, port, direction, *from_size(size), far=far)
            for vni in self._vnis(node) + self._vnis(far):
                yield dropping("a link drops one VNI", node, port, direction, in_vni(vni), far=far)
        for node, port, far in self._ends():
            mtu = f"ip link set {port} mtu"
            yield _command("a port has a small MTU", node, f"{mtu} 4000", f"{mtu} {self._fabric.underlay.mtu}", far)
            if node in self._spines:
                yield _sysctl("a spine's port does not forward", node, f"ipv4.conf.{port}.forwarding", 0, 1, far)

    def _on_nodes(self):
        for leaf in self._leaves:
            for vni, direction in itertools.product(self._vnis(leaf.name), ("ingress", "egress")):
                yield dropping(
                    "a tunnel device drops", leaf.name, f"vx{vni}", direction, "match u32 0 0", protocol="all"
                )
            for vni in self._vnis(leaf.name):
                state = f"bridge link set dev vx{vni} state"
                yield _command("a tunnel's bridge port is disabled", leaf.name, f"{state} 0", f"{state} 3")
            for tenant in self._routers:
                for one in (one for one in (tenant, *tenant.networks) if leaf.name in one.nodes):
                    tunnel, bridge = f"vx{one.vni}", f"br{one.vni}"
                    yield dropping(
                        "a tunnel drops IPv6", leaf.name, tunnel, "ingress", "match u32 0 0", protocol="ipv6"
                    )
                    yield dropping("a gateway drops", leaf.name, bridge, "ingress", "match u32 0 0")
                    yield _sysctl("a gateway does not forward", leaf.name, f"ipv4.conf.{bridge}.forwarding", 0, 1)
            yield _sysctl("a leaf does not forward IPv6", leaf.name, "ipv6.conf.all.forwarding", 0, 1)

    def _in_tables(self):
        for spine, leaf in itertools.product(self._spines, self._leaves):
            yield _route("a spine discards a VTEP", spine, f"blackhole {leaf.vtep}/32")
        for leaf, host in itertools.product(self._leaves, self._stage.hosts.values()):
            network = next(one for one in self._fabric.networks if one.name == host.network)
            home = self._fabric.nodes[host.ports[0].node]
            if leaf is not home and leaf.name in network.nodes:
                mac = self._lab.sh(host.name, "cat /sys/class/net/eth0/address").strip()
                yield self._misdirected("a host's MAC is at the wrong VTEP", leaf, network.vni, mac, home)
            elif leaf is not home and (tenant := self._fabric.tenants[host.tenant]) in self._routers:
                for address in host.addresses:
                    yield _route(
                        "a VRF discards a host", leaf.name, f"blackhole {address.partition('/')[0]} vrf {tenant.name}"
                    )
                mac = self._lab.sh(home.name, f"cat /sys/class/net/br{tenant.vni}/address").strip()
                yield self._misdirected("a router's MAC is at the wrong VTEP", leaf, tenant.vni, mac, home)
                entry = f"ip neighbour replace {home.vtep} dev br{tenant.vni} nud noarp extern_learn lladdr"
                yield _command(
                    "a VTEP's neighbour entry is wrong", leaf.name, f"{entry} 02:00:00:00:00:77", f"{entry} {mac}"
                )

    def _misdirected(self, kind, leaf, vni, mac, home):
        wrong = next(other for other in self._leaves if other not in (leaf, home))
        entry = f"bridge fdb replace {mac} dev vx{vni} self dynamic extern_learn dst"
        return _command(kind, leaf.name, f"{entry} {wrong.vtep}", f"{entry} {home.vtep}")

    def _harmless(self):
        """What operators do to healthy networks."""
        for node, port, _far in self._ends():
            for match in (f"{UDP} match ip dport 53 0xffff", in_vni(777), f"{UDP} match u16 0x4000 0x4000 at 2"):
                yield dropping("a filter for other traffic", node, port, "ingress", match)
        for node in self._fabric.nodes:
            yield _route("a discard route for another prefix", node, "blackhole 203.0.113.0/24")
            yield _sysctl("a node ignores pings", node, "ipv4.icmp_echo_ignore_all", 1, 0)
