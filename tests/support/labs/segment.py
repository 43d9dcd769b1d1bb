"""Three VTEPs on one underlay segment, for tests of what each model does to packets."""

import struct

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema, tree, xml_codec
from support.builders.translation import bgp, instance, joined, port
from support.labs.lab import Node, Router, at_once, wait_for

NODES = ("a", "b", "c")
UNDERLAY = {name: f"192.0.2.{number}" for number, name in enumerate(NODES, 1)}
UNDERLAY6 = {name: f"2001:db8::{number}" for number, name in enumerate(NODES, 1)}
BROADCAST, MULTICAST, NOBODY = "ff:ff:ff:ff:ff:ff", "01:00:5e:00:00:99", "02:00:00:00:99:99"
EXPERIMENTAL = "ether proto 0x88b5"

_SWITCH = (
    "link add sw mtu 1600 type bridge mcast_snooping 0",
    *(f"link set eth{number} mtu 1600 master sw" for number in (1, 2, 3)),
    "link set sw up",
)


class Segment:
    def __init__(self, lab, *hosts, daemons=("bgpd",), links=()):
        self.lab = lab
        nodes = [Node(name, daemons=daemons) for name in NODES]
        links = [*links, *((f"{name}:eth1", f"core:eth{number}") for number, name in enumerate(NODES, 1))]
        lab.build(*nodes, Router("core", config="", daemons=(), commands=_SWITCH), *hosts, links=links)
        self._hosts = [host.name for host in hosts]

    def configure(self, uplink=True, **nodes):
        """Replace each node's configuration with its parts, and the uplink. A node left out keeps the uplink alone."""
        configs = {}
        for name in NODES:
            eth1 = port("eth1", f"{UNDERLAY[name]}/24", f"{UNDERLAY6[name]}/64", mtu=1600)
            configs[name] = joined(eth1 if uplink else {}, *nodes.get(name, ()))
        self.lab.push(configs)

    def clear(self):
        """Forget all that earlier traffic taught the nodes and hosts."""
        self.configure()
        at_once(lambda host: self.lab.sh(host, "ip neigh flush all"), self._hosts)

    def send(self, host, *frames):
        """Send frames from `frame` on the host's eth0, in order."""
        for size in dict.fromkeys(map(len, frames)):
            data = b"".join(one for one in frames if len(one) == size)
            self.lab.sh(host, f"cat > /tmp/frames; socat -u -b {size} OPEN:/tmp/frames INTERFACE:eth0", stdin=data)

    def state(self, node, names):
        """The state at a schema path, as a tree from the root."""
        step, subtree = schema.find(f"/{names}"), ""
        while step.parent is not None:
            subtree, step = f'<{step.name} xmlns="{step.namespace}">{subtree}</{step.name}>', step.parent
        with self.lab.netconf(node) as session:
            reply = session.rpc(f'<get><filter type="subtree">{subtree}</filter></get>')
        return xml_codec.decode(reply[0], state=True)

    def entries(self, node, names):
        return list(tree.entries(self.state(node, names), names))

    def heard(self, sender, frames, *, by, then):
        """The frames that host `by` hears. `then` (sender, to, from) is sent until it arrives, to mark the end."""
        with self.lab.capture(by, "eth0", f"{EXPERIMENTAL} or vlan", options="-Q in -q") as capture:
            self.send(sender, *frames)

            def closed():
                self.send(then[0], frame(then[1], source=then[2], size=200))
                return any("length 200" in line for line in capture.packets)

            wait_for(closed, "the closing frame", 60, pause=0.02)
        return [line for line in capture.packets if "length 200" not in line and " > " in line]


def frame(destination, source, size=100, vlan=None):
    tag = struct.pack("!HH", 0x8100, vlan) if vlan else b""
    return (bytes.fromhex((destination + source).replace(":", "")) + tag + b"\x88\xb5").ljust(size, b"\0")


def evpn_default(name, *others, **settings):
    protocols = bgp(UNDERLAY[name], *(UNDERLAY[other] for other in others), networks=settings.pop("networks", ()))
    return instance("default", "DEFAULT_INSTANCE", protocols=protocols, **settings)
