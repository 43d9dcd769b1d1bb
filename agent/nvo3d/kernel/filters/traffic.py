"""Filters, rate limits and counters: what nftables and tc do for a plan."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from nvo3d.kernel.corrections import Corrections, Mode
from nvo3d.kernel.filters import leak_rules, nft_rules, policy_marks, statistics, tc_rules, tunnel_packets
from nvo3d.kernel.filters.nftables import Nftables
from nvo3d.kernel.filters.tc import TrafficControl
from nvo3d.kernel.ledger import Ledger
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.live import SegmentRole
from nvo3d.plan.traffic import PeerCounter, VniCounter


class Traffic:
    """A plan that asks for none of these runs no program and leaves no hook in the packet path."""

    def __init__(self, kernel: Netlink, ledger: Ledger) -> None:
        self._nftables = Nftables(ledger)
        self._tc = TrafficControl(kernel, ledger)
        self._counting: list[tc_rules.Filter] = []
        self.meter = statistics.Meter(self._tallies)

    def close(self) -> None:
        self._nftables.close()

    def converge(
        self,
        plan: Plan,
        layout: Layout,
        segments: Mapping[str, SegmentRole],
        observed: rt.Observed,
        corrections: Corrections,
        verify: Collection[str] | None,
    ) -> None:
        """`verify` names the links whose filters may have been lost; None means that anything may have."""
        watches_peers = bool(plan.peer_counters) or any(role.peers for role in segments.values())
        by_tc = watches_peers and not self._nftables.has_inet
        try:
            inet = nft_rules.Table() if by_tc else nft_rules.inet_table(plan, segments)
            tables = {"inet": inet, "bridge": nft_rules.bridge_table(plan, layout, segments)}
            filters = [*tc_rules.filters(plan, layout, segments, peers=by_tc), *leak_rules.filters(layout)]
        except OverflowError as error:
            corrections.fail("the configuration", f"needs more than {error} filters or packet marks of one kind", None)
            return
        if (marked := next((one for one in plan.policy_routes if one.mark), None)) and not self._nftables.has_inet:
            detail = "needs nft and a kernel with CONFIG_NF_TABLES_INET for this rule's matches"
            corrections.fail("policy forwarding", detail, marked.origin)
        else:
            policy_marks.add(inet, plan.policy_routes)
        self._nftables.converge(tables, corrections, verify=verify is None)
        self._tc.converge(filters, observed, corrections, verify)
        self._counting = [one for one in filters if one.tally]

    def reset(self, counter: VniCounter | PeerCounter) -> None:
        stems = tuple(tunnel_packets.counter_name(counter, f"{what}_") for what in ("send", "receive", "drop"))
        for family in ("bridge", "inet"):
            self._nftables.reset(family, [name for name in self._nftables.counters(family) if name.startswith(stems)])
        self._tc.reset([one for one in self._counting if one.tally.startswith(stems)], Corrections(Mode.COMMIT))
        for stem in stems:
            self.meter.forget(stem)

    def _tallies(self) -> statistics.Tallies:
        by_tc = statistics.by_cast(self._tc.counters(self._counting))
        return self._nftables.counters("bridge") | self._nftables.counters("inet") | by_tc
