"""The agent's kernel side in private namespaces, with plain hosts cabled to it."""

import contextlib
import dataclasses

from nvo3d.kernel.applier import Kernel
from nvo3d.plan import Plan
from nvo3d.plan.links import FLOOD, Address, Bridge, BridgePort, FdbEntry, Link, Port, Vxlan
from support.harness.netns import Namespace
from support.oracles import kernel_state

BROADCAST = "ff:ff:ff:ff:ff:ff"


def plan_of(*links, **rest):
    return Plan({link.name: link for link in links}, **rest)


def network(vni, local, *ports, peers=(), **tunnel_port):
    """A flood-and-learn network: its bridge, its tunnel and its ports."""
    bridge, flood = f"br{vni}", tuple(FdbEntry(FLOOD, peer) for peer in peers)
    tunnel = Vxlan(vni, local, learning=True)
    return [
        Link(bridge, Bridge(), link_local=False),
        Link(f"vx{vni}", tunnel, master=bridge, fdb=flood, bridge_port=BridgePort(**tunnel_port)),
        *(Link(port, Port(), master=bridge) for port in ports),
    ]


def underlay(prefix):
    return Link("up0", Port(), mtu=1600, addresses=(Address(prefix),))


def changed(plan, name, **fields):
    return dataclasses.replace(plan, links={**plan.links, name: dataclasses.replace(plan.links[name], **fields)})


class Node:
    """A namespace with the agent's Kernel in it."""

    def __init__(self, stack, directory, name):
        self._stack, self.directory, self._name = stack, directory, name
        self.namespace = stack.enter_context(Namespace())
        self.plan, self.kernel = Plan(), None
        self.restart()
        stack.callback(self._stop)

    def _stop(self):
        with contextlib.suppress(Exception), self.namespace.entered():
            if self.plan.dhcp_servers:
                self.kernel.salvage(Plan())
        self.kernel.close()

    def restart(self):
        if self.kernel:
            self.kernel.close()
        with self.namespace.entered():
            self.kernel = Kernel(self._name, self.directory)

    def ports(self, *names):
        """Ports whose far ends lead nowhere, with MACs that are the same on every node."""
        far = self._stack.enter_context(Namespace())
        self.namespace.ip(
            *(
                f"link add {name} address 02:00:00:00:01:{at:02x} type veth peer name {name} netns {far.path}"
                for at, name in enumerate(names)
            )
        )
        far.ip(*(f"link set {name} up" for name in names))

    def host(self, port, *addresses):
        host = self._stack.enter_context(Namespace())
        self.namespace.cable(port, host, "eth0")
        if addresses:
            host.ip(*(f"address add {one} dev eth0{' nodad' * (':' in one)}" for one in addresses))
        return host

    def tap(self, port):
        """A host that sends nothing of its own accord."""
        host = self._stack.enter_context(Namespace())
        host.run("sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6")
        self.namespace.cable(port, host, "eth0")
        return self._stack.enter_context(contextlib.closing(host.tap("eth0")))

    def call(self, method, *arguments):
        with self.namespace.entered():
            return getattr(self.kernel, method)(*arguments)

    def commit(self, plan):
        self.call("commit", self.plan, plan)
        self.plan = plan

    def salvage(self, plan=None):
        self.plan = plan or self.plan
        self.call("salvage", self.plan)

    def drift(self):
        return [f"{one.subject} {one.detail}" for one in self.call("drift", self.plan)]

    def state(self):
        return kernel_state.read(self.namespace)

    def statistics(self):
        return self.call("reading", self.plan).statistics()


class Bench:
    def __init__(self, stack, directory):
        self._stack, self._directory, self._count = stack, directory, 0

    def node(self, name="leaf"):
        self._count += 1
        return Node(self._stack, self._directory / str(self._count), name)

    def pair(self):
        """Two nodes joined by their ports `up0`."""
        one, two = self.node("one"), self.node("two")
        one.namespace.cable("up0", two.namespace, "up0")
        return one, two
