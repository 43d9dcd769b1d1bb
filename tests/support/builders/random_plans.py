"""Random valid plans over the ports PORTS, each a small step from the one before."""

import random

from nvo3d.plan import Plan
from nvo3d.plan.links import (
    FLOOD,
    Address,
    Bond,
    Bridge,
    BridgePort,
    FdbEntry,
    Geneve,
    Link,
    Loopback,
    Macvlan,
    Neighbour,
    Nvgre,
    Port,
    Vlan,
    Vrf,
    Vxlan,
)
from nvo3d.plan.traffic import Policer, Rate, VniCounter

PORTS = ("eth1", "eth2", "eth3", "eth4")


class Walk:
    """A plan is a function of named choices, and a step forgets a few. `rich` needs VRFs, VLANs, bonds and tc."""

    def __init__(self, seed, rich=False):
        self._random, self._choices, self._rich = random.Random(seed), {}, rich

    def step(self):
        for key in self._random.sample(sorted(self._choices), min(len(self._choices), self._random.randint(1, 12))):
            del self._choices[key]
        vrfs = [self._vrf(number) for number in (1, 2) if self._rich and self._pick(f"vrf{number}", 1, 1, 0)]
        self._vrfs = [link.name for link in vrfs]
        vnis = [vni for vni in (10, 20, 30) if self._pick(f"vni{vni}", 1, 1, 1, 0)]
        self._bridges = [f"br{vni}" for vni in vnis]
        links = vrfs + [link for vni in vnis for link in self._network(vni)]
        links += [link for port in PORTS for link in self._port(port)]
        if any(link.master == "bond1" for link in links):
            links += self._access(
                "bond1", Bond(self._pick("bond", "802.3ad", "balance-xor"), min_links=self._pick("min", 0, 1))
            )
        if self._pick("lo", 1, 0):
            links.append(Link("lo", Port(), addresses=self._addresses("lo", 200)))
        if self._pick("lo1", 1, 0):
            links.append(Link("lo1", Loopback(), addresses=self._addresses("lo1", 201)))
        counters = tuple(VniCounter(vni, (f"vx{vni}",)) for vni in vnis if self._pick(f"count{vni}", 0, 0, 1))
        sysctls = self._pick("sysctls", {}, {"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1})
        return Plan({link.name: link for link in links}, sysctls, counters)

    def _pick(self, key, *options):
        return options[self._choices.setdefault(key, self._random.randrange(5040)) % len(options)]

    def _vrf(self, number):
        fallback = self._pick(f"fallback{number}", None, None, "default")
        return Link(f"vrf{number}", Vrf(self._pick(f"table{number}", 100 + number, 200 + number), fallback))

    def _addresses(self, name, subnet):
        candidates = (
            Address(f"198.18.{subnet}.1/{self._pick(f'{name} length', 24, 25)}"),
            Address(f"198.18.{subnet}.2/24", metric=self._pick(f"{name} metric", None, 7)),
            Address(f"2001:db8:{subnet}::1/{self._pick(f'{name} length6', 64, 80)}"),
        )
        return tuple(one for at, one in enumerate(candidates) if self._pick(f"{name} address{at}", 1, 0))

    def _flags(self, name):
        return BridgePort(
            learning=self._pick(f"{name} learning", True, False),
            neigh_suppress=self._pick(f"{name} suppress", True, False),
            horizons=self._pick(f"{name} horizons", (), (), ("spoke",)),
            drop_tagged=self._pick(f"{name} tagged", False, False, True),
        )

    def _network(self, vni):
        bridge, tunnel = f"br{vni}", f"vx{vni}"
        yield Link(
            bridge,
            Bridge(self._pick(f"{bridge} ageing", 300, 60)),
            up=self._pick(f"{bridge} up", True, True, True, False),
            mtu=self._pick(f"{bridge} mtu", None, 1500, 1400),
            mac=self._pick(f"{bridge} mac", None, "02:00:00:00:00:aa"),
            master=self._pick(f"{bridge} vrf", None, *self._vrfs),
            link_local=self._pick(f"{bridge} local", True, False),
            addresses=self._addresses(bridge, vni),
            sysctls=self._pick(f"{bridge} sysctls", (), (("ipv4/conf/arp_accept", 1),)),
            neighbours=self._pick(f"{bridge} arp", (), (Neighbour(f"198.18.{vni}.9", "02:00:00:00:00:09"),)),
        )
        if self._pick(f"gw{vni}", 0, 1):
            yield Link(f"gw{vni}", Macvlan(bridge), addresses=self._addresses(f"gw{vni}", vni + 1))
        local = self._pick(f"{tunnel} local", "192.0.2.1", "192.0.2.1", "192.0.2.9")
        vxlan = Vxlan(
            vni, local, ttl=self._pick(f"{tunnel} ttl", 64, 9), learning=self._pick(f"{tunnel} l", True, False)
        )
        others = (Geneve(vni, "192.0.2.2", local=local), Nvgre(vni, local, "192.0.2.2")) if self._rich else ()
        kind = self._pick(f"{tunnel} kind", vxlan, vxlan, vxlan, *others)
        peers = [last for last in (2, 3) if kind is vxlan and self._pick(f"{tunnel} peer{last}", 1, 0)]
        flood = tuple(FdbEntry(FLOOD, f"192.0.2.{last}", self._pick(f"{tunnel} out{last}", None, 99)) for last in peers)
        mtu = self._pick(f"{tunnel} mtu", None, 9000)
        yield Link(tunnel, kind, mtu=mtu, master=bridge, bridge_port=self._flags(tunnel), fdb=flood)

    def _port(self, name):
        use = self._pick(f"{name} use", "none", "access", "access", "macs", *(["bond"] if self._rich else []))
        if use == "bond":
            yield Link(name, Port(), master="bond1")
        elif use == "access":
            yield from self._access(name, Port())
        elif use == "macs":
            sources = self._pick(f"{name} sources", ("02:00:00:00:00:01",), ("02:00:00:00:00:02", "02:00:00:00:00:01"))
            yield Link(name, Port(), mtu=self._pick(f"{name} mtu", None, 9000, 1400))
            yield Link(
                f"{name}m", Macvlan(name, "source", sources), master=self._pick(f"{name}m", None, *self._bridges)
            )

    def _access(self, name, kind):
        master = self._pick(f"{name} master", None, *self._bridges, *self._vrfs)
        bridged, number = master in self._bridges, 100 + sum(name.encode()) % 100
        static = FdbEntry(f"02:00:00:00:02:{number:02x}", sticky=self._pick(f"{name} sticky", False, True))
        yield Link(
            name,
            kind,
            up=self._pick(f"{name} up", True, True, True, False),
            mtu=None if isinstance(kind, Vlan) else self._pick(f"{name} mtu", None, 9000, 1400),
            mac=self._pick(f"{name} mac", None, None, f"02:00:00:00:03:{number:02x}"),
            description=self._pick(f"{name} text", None, 'a "b"\n-c; é'),
            master=master,
            bridge_port=self._flags(name),
            addresses=() if bridged else self._addresses(name, number),
            fdb=self._pick(f"{name} fdb", (), (static,)) if bridged else (),
            ingress=self._pick(f"{name} rate", None, None, Policer(Rate(10**6))) if self._rich else None,
        )
        if self._rich and name.count(".") < 2 and self._pick(f"{name} vlan", 0, 1):
            vlan = Vlan(name, 7, self._pick(f"{name} tpid", "802.1q", "802.1ad"))
            if self._pick(f"{name} segment", 0, 0, 1):
                yield Link(f"{name}.7", vlan, master=f"a{name}")
                yield Link(
                    f"a{name}", Bond("active-backup"), mtu=1400, master=self._pick(f"a{name}", None, *self._bridges)
                )
            else:
                yield from self._access(f"{name}.7", vlan)
