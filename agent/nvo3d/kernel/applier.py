"""The Linux kernel as one thing that can be brought to a plan."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.dhcp.dnsmasq import Dnsmasq
from nvo3d.dhcp.relay import DhcpRelays
from nvo3d.kernel import safeguards, sysctls
from nvo3d.kernel.corrections import Corrections, Difference, Mode
from nvo3d.kernel.filters.traffic import Traffic
from nvo3d.kernel.hosts.gateways import GatewayAnnouncer
from nvo3d.kernel.hosts.guests import Guests
from nvo3d.kernel.hosts.moves import MoveWatch
from nvo3d.kernel.hosts.silent_bonds import SilentBonds
from nvo3d.kernel.ledger import Ledger, network_stack_identity
from nvo3d.kernel.links import host_sysctls, policy_rules, port_settings, preflight, vrf_routes, vrf_rules
from nvo3d.kernel.links.applier import Links, Machine
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.kernel.netlink.link_kinds import Kinds
from nvo3d.kernel.state.inventory import Inventory
from nvo3d.kernel.state.reading import Reading, TunnelClock
from nvo3d.plan import Plan
from nvo3d.plan.host import HostFacts
from nvo3d.plan.links import Geneve, Link, Nvgre, Port, Vrf
from nvo3d.plan.live import SegmentRole
from nvo3d.plan.traffic import PeerCounter, VniCounter

_Scope = tuple[Layout, set[str], list[Link]]


class Kernel:
    """The network namespace in which this is made. Its memory is the kernel itself and the ledger."""

    def __init__(self, node_name: str, directory: Path, await_vrf: Callable[[str, int], None] | None = None) -> None:
        """`await_vrf` gets the name and index of the newest VRF before any route enters its table."""
        self._await_vrf = await_vrf
        self.netlink = Netlink()
        self._ledger = Ledger(directory / "ledger.jsonl", network_stack_identity())
        self._machine = Machine(self.netlink, Kinds(self.netlink), self._ledger, f"{node_name} {_machine_id()}")
        self._inventory = Inventory(node_name, self.netlink, self._ledger)
        self._traffic = Traffic(self.netlink, self._ledger)
        self._dnsmasq = Dnsmasq(directory / "dhcp")
        self._relays = DhcpRelays()
        self._guests = Guests(self.netlink, self._ledger, directory / "guest-bridges")
        self._moves, self._gateways, self._bonds = MoveWatch(), GatewayAnnouncer(), SilentBonds(self.netlink)
        self._clock = TunnelClock(self.netlink)
        self.segments: Mapping[str, SegmentRole] = {}
        self._static_peers: tuple[Plan, frozenset[str]] = Plan(), frozenset()
        self._layout: Layout | None = None
        self._checked: tuple[Plan, Plan, _Scope] | None = None
        self._ports: dict[str, int | None] = {}
        self._has_policy_routes = False

    def close(self) -> None:
        """Let go of sockets and files. Everything that forwards packets stays."""
        for part in (self._moves, self._relays, self._traffic, self._inventory, self._ledger, self.netlink):
            part.close()

    def facts(self) -> HostFacts:
        host = self._inventory.facts()
        bridges, silent = self._guests.bridges(host.guests), self._bonds.names
        return replace(host, guest_bridges=bridges, silent_bonds=silent) if bridges or silent else host

    def check(self, old: Plan, new: Plan) -> None:
        """Refuse what `commit` is known to refuse."""
        self._scope(old, new)

    def commit(self, old: Plan, new: Plan) -> None:
        """Go from `old`, which is in force, to `new`. Stops at the first refusal; `salvage(old)` then goes back."""
        layout, names, planned = self._scope(old, new)
        corrections = Corrections(Mode.COMMIT)
        if (
            host_sysctls.converge(new, layout, self._machine, corrections) and old.links
        ):  # these overwrite the sysctls of every link
            names = names | new.links.keys()
            planned = layout.in_order(names)
        vrfs = any(
            isinstance(plan.links[name].kind, Vrf) for plan in (old, new) for name in names if name in plan.links
        )
        unplanned = sorted(name for name in names if name not in new.links)
        observed = rt.Observed(self.netlink, everything=False)
        self._converge(new, layout, planned, unplanned, observed, corrections, vrfs=vrfs)

    def salvage(self, plan: Plan) -> None:
        """Make the kernel match `plan` from any state. Does all that it can before it raises."""
        corrections = Corrections(Mode.SALVAGE)
        self._ledger.insist = False  # a full disk must not stand in the way of going back
        try:
            self._survey(plan, corrections)
        finally:
            self._ledger.insist = True
        if corrections.faults:
            raise YangError(*corrections.faults)

    def drift(self, plan: Plan) -> list[Difference]:
        corrections = Corrections(Mode.AUDIT)
        self._survey(plan, corrections)
        return corrections.differences

    def needs_salvage(self) -> bool:
        """Whether a planned port has appeared or been replaced, a bond falls back or returns, or dnsmasq has died."""
        if self._layout and self._bonds.look(self._layout):
            return True
        self.facts()
        now = self._inventory.indexes
        return any(now.get(name, index) != index for name, index in self._ports.items()) or self._dnsmasq.has_died()

    def safeguard(self, plan: Plan, part: str, mode: Mode) -> list[Difference]:
        """Audit or salvage one part that `tripwires` names. Returns what still differs."""
        corrections = Corrections(mode)
        if self._layout and self._layout.links is plan.links:
            safeguards.converge(part, plan, self._layout, self._machine, self._traffic, self.segments, corrections)
        return corrections.differences

    def hold_down(self, plan: Plan, names: frozenset[str]) -> None:
        """Keep these links down, whatever a plan says, and let the others up."""
        changed = names ^ self._machine.held_down
        self._machine.held_down.symmetric_difference_update(changed)
        if changed and self._layout and self._layout.links is plan.links:
            observed = rt.Observed(self.netlink, everything=False)
            links = Links(self._machine, self._layout, observed, Corrections(Mode.SALVAGE))
            for name in sorted(changed & plan.links.keys()):
                links.settle(plan.links[name])

    def needed_limits(self, plan: Plan) -> dict[str, int]:
        return host_sysctls.needed_limits(plan, self._layout) if self._layout else {}

    def follow_segments(self, plan: Plan, segments: Mapping[str, SegmentRole]) -> None:
        """Keep the filters of Ethernet segments in step with EVPN's elections."""
        if segments != self.segments:
            layout, observed = (
                Layout(plan.links, self.facts(), self._layout),
                rt.Observed(self.netlink, everything=False),
            )
            self._traffic.converge(plan, layout, segments, observed, Corrections(Mode.COMMIT), ())
            self.segments = segments

    def sample(self, plan: Plan) -> None:
        """Note what rates and up-times are worked out from, and repeat what hosts may have missed."""
        self._gateways.repeat()
        if self._static_peers[0] is not plan:
            peers = {entry.peer for link in plan.links.values() for entry in link.fdb if entry.peer}
            peers |= {link.kind.remote for link in plan.links.values() if isinstance(link.kind, Geneve | Nvgre)}
            self._static_peers = plan, frozenset(peers)
        self._clock.watch(self._static_peers[1])
        if plan.vni_counters or plan.peer_counters:
            self._traffic.meter.sample()
        else:
            self._traffic.meter.forget()

    def reading(self, plan: Plan) -> Reading:
        return Reading(self.netlink, self._clock, lambda: self._traffic.meter.statistics(plan))

    def reset(self, counter: VniCounter | PeerCounter) -> None:
        self._traffic.reset(counter)

    def _scope(self, old: Plan, new: Plan) -> _Scope:
        """The names that a commit affects, and the planned links to visit, once they have passed the preflight."""
        host, last = self.facts(), self._checked
        if last and last[0] is old and last[1] is new and last[2][0].host == host:
            return last[2]
        layout = Layout(new.links, host, self._layout)
        names = layout.affected_since(old.links)
        planned = layout.in_order(names)
        if faults := [fault for _, fault in preflight.faults(layout, planned, self._machine.kinds)]:
            raise YangError(*faults)
        self._checked = old, new, (layout, names, planned)
        return layout, names, planned

    def _survey(self, plan: Plan, corrections: Corrections) -> None:
        """A pass over everything: the plan, and whatever else bears the agent's mark or is in the ledger."""
        layout = Layout(plan.links, self.facts(), self._layout)
        planned = layout.in_order(plan.links)
        impossible = set()
        for link, fault in preflight.faults(layout, planned, self._machine.kinds):
            corrections.fail(f"link {link.name}", f"cannot be set up: {fault.message}", link.origin)
            impossible.add(link.name)
        host_sysctls.converge(plan, layout, self._machine, corrections)
        observed = rt.Observed(self.netlink, everything=True)
        unplanned = {*observed.ours(), *self._ledger.holders()} - plan.links.keys() - layout.host.guests.keys()
        possible = [link for link in planned if link.name not in impossible]
        self._converge(plan, layout, possible, unplanned, observed, corrections, vrfs=True, survey=True)

    def _converge(
        self,
        plan: Plan,
        layout: Layout,
        planned: list[Link],
        unplanned: Collection[str],
        observed: rt.Observed,
        corrections: Corrections,
        *,
        vrfs: bool,
        survey: bool = False,
    ) -> None:
        """Filters and routes of last resort come before any link that needs them can pass a packet."""
        links = Links(self._machine, layout, observed, corrections)
        if layout.host.guests and not corrections.auditing:
            self._guests.note(layout, {*unplanned, *(link.name for link in planned)})
        links.remove(planned, unplanned)
        links.create(planned)
        first = [link for link in planned if _is_vrf(link)]
        if self._await_vrf and (made := [link.name for link in first if link.name in links.created]):
            self._await_vrf(made[-1], observed.index(made[-1]))
        verify = None if survey else {link.name for link in planned}
        self._traffic.converge(plan, layout, self.segments, observed, corrections, verify)
        for name in unplanned:
            links.release(name)
        for link in first:
            links.settle(link)
        if vrfs or links.created.intersection(link.name for link in first):
            vrf_routes.converge(self.netlink, plan.links, observed, corrections, ipv6=sysctls.has_ipv6())
            vrf_rules.converge(self.netlink, corrections, wanted=bool(layout.where(_is_vrf)), ipv6=sysctls.has_ipv6())
        for link in planned[len(first) :]:
            links.settle(link)
        for link in (*planned, *(Link(name, Port()) for name in unplanned)):
            if _is_port(link) and link.name in layout.host.ports:
                port_settings.converge(link, self._ledger, corrections)
        if survey or plan.policy_routes or self._has_policy_routes:
            self._has_policy_routes = True  # until they are known to be gone
            policy_rules.converge(self.netlink, plan, observed, corrections, ipv6=sysctls.has_ipv6())
            self._has_policy_routes = bool(plan.policy_routes)
        masters = {server.link: plan.links[server.link].master for server in plan.dhcp_servers}
        self._dnsmasq.converge(plan.dhcp_servers, masters, observed, corrections)
        self._relays.converge(plan, layout, observed, corrections)
        if not corrections.auditing:
            self._guests.put_back(layout, corrections)
            self._moves.follow(layout)
            self._gateways.follow(self._layout or layout, layout, plan, planned)
            self._ledger.tidy()
            self._layout = layout
            self._remember_ports(layout, planned, survey=survey)

    def _remember_ports(self, layout: Layout, planned: list[Link], *, survey: bool) -> None:
        settled = {link.name for link in planned}
        self._ports = {
            port.name: (self._inventory.indexes if survey or port.name in settled else self._ports).get(port.name)
            for port in layout.where(_is_port)
        }


def _is_port(link: Link) -> bool:
    return isinstance(link.kind, Port)


def _is_vrf(link: Link) -> bool:
    return isinstance(link.kind, Vrf)


def _machine_id() -> str:
    with contextlib.suppress(OSError):
        return Path("/etc/machine-id").read_text().strip()
    return ""
