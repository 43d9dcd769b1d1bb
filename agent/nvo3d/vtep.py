"""A Linux host with FRR, as the device behind the NETCONF server."""

from __future__ import annotations

import contextlib
import logging
import socket
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema, unhonoured_defaults
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d import models
from nvo3d.backend import Drift, Finding, Wanted
from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.workarounds.interface import Change
from nvo3d.frr.workarounds.registry import Workarounds
from nvo3d.healing import Healing
from nvo3d.health.findings import Findings
from nvo3d.health.host import host_findings
from nvo3d.impact import frr_lines, link_changes
from nvo3d.impact.interruptions import Impact
from nvo3d.kernel.applier import Kernel
from nvo3d.kernel.state.last_host import LastHost
from nvo3d.models.observed import Observed
from nvo3d.multihoming.aliasing import Aliasing
from nvo3d.multihoming.segment_drain import leave_segments
from nvo3d.multihoming.segment_macs import SegmentMacs
from nvo3d.plan import Plan
from nvo3d.plan.host import HostFacts
from nvo3d.plan.live import SegmentRole
from nvo3d.plan.routing import EthernetSegment
from nvo3d.plan.traffic import PeerCounter, VniCounter
from nvo3d.probes.rpcs import Probes
from nvo3d.settings import Settings

_log = logging.getLogger("nvo3d")


@dataclass(frozen=True, slots=True)
class _Translated:
    config: Tree
    host: HostFacts
    result: models.Translation

    @property
    def plan(self) -> Plan:
        return self.result.plan


class Vtep:
    """The Backend. Each change has three steps: FRR lets go of what will vanish, the kernel changes, FRR follows."""

    def __init__(self, settings: Settings, frr: Frr | None = None) -> None:
        self._frr = frr or Frr(settings.state_dir)
        self._kernel = Kernel(settings.node_name, settings.state_dir / "kernel", self._vrf_created)
        self._workarounds = Workarounds(self._frr, self._kernel.netlink, settings.state_dir)
        self._healing = Healing(self._frr, self._kernel)
        self._aliasing = Aliasing(self._kernel.netlink, SegmentMacs(self._frr.run_dir))
        self._findings = Findings(self._kernel.netlink, self._frr.run_dir)
        self._probes = Probes(lambda: self._plan)
        self._last_host = LastHost(settings.state_dir / "kernel" / "host.json")
        self._translator = models.Translator()
        self._config: Tree = {}
        self._latest: _Translated | None = None
        self._in_force: _Translated | None = None  # None until a configuration has been translated and applied
        self._untrusted = False  # whether the host may differ from `_in_force` after a failed undo

    def close(self) -> None:
        self._probes.close()
        self._healing.close()
        self._workarounds.close()
        self._kernel.close()

    def check(self, config: Tree) -> None:
        with _as_faults():
            plan = self._translate(config).plan
            self._kernel.check(self._plan, plan)
            self._frr.check(plan.routing)

    def assess(self, config: Tree) -> Tree:
        """What `apply` would interrupt, as the output of the RPC of that name. Changes nothing."""
        with _as_faults():
            old, before = self._plan, self._frr.rendering(self._plan.routing)
            self.check(config)
            new, impact = self._translate(config).plan, Impact(old)
            frr_lines.assess(old, before, self._frr.rendering(new.routing), impact)
            link_changes.assess(old, new, self._kernel.facts(), impact)
            if config is not self._config and not (impact.routing or impact.causes):
                return {}  # the common case, and counting hosts would cost more than all the rest
            return impact.reply(self._kernel.reading(old).fdb())

    def apply(self, config: Tree) -> None:
        self.check(config)
        with _as_faults():
            new, old = self._translate(config), self._in_force
            try:
                if old is None or self._untrusted:
                    self._salvage(new.plan)
                else:
                    leave_segments(self._kernel.netlink, self._frr, old.plan, new.plan)
                    for step in self._steps(Change(old.plan, new.plan)):
                        step()
            except (YangError, OSError) as error:
                if doubt := self._undo(new, old):
                    raise YangError(*_faults(error), doubt) from error
                raise
        self._config, self._in_force, self._untrusted = config, new, False
        self._last_host.save(new.host)

    def _steps(self, change: Change) -> Sequence[Callable[[], None]]:
        old, new = change.old, change.new
        return (
            lambda: self._workarounds.before_withdraw(change),
            lambda: self._frr.withdraw(new.routing),
            lambda: self._kernel.salvage(new) if change.restoring else self._kernel.commit(old, new),
            lambda: self._workarounds.before_apply(change),
            lambda: self._frr.apply(new.routing, everything=change.restoring),
            lambda: self._workarounds.after_apply(change),
        )

    def _vrf_created(self, name: str, index: int) -> None:
        self._workarounds.vrf_created(name, index)

    def _undo(self, new: _Translated, old: _Translated | None) -> Fault | None:
        """Returns the reason if the host may not be as it was."""
        self._untrusted = True
        if old is not None:
            with contextlib.suppress(YangError):  # the salvage meets whatever FRR refuses here
                self._workarounds.before_withdraw(Change(new.plan, old.plan))
            try:
                self._salvage(old.plan)
                self._untrusted = False
            except YangError as error:
                _log.error("a refused commit was not wholly undone: %s", error)
                return Fault(None, f"the commit was not wholly undone: {error}", tag="rollback-failed")
        return None

    def restore(self, config: Tree) -> None:
        self._config, self._untrusted = config, False
        obstacles: Sequence[Fault] = ()
        with _as_faults():
            try:
                self._in_force = self._translate(config)
            except YangError as error:
                host = self._last_host.complete(self._kernel.facts())
                self._in_force = _Translated(config, host, self._translator.translate(config, host))
                obstacles = error.faults
        with contextlib.suppress(YangError):  # so that a restart of the agent keeps the segments' filters
            self._kernel.segments = self._segment_roles(self._plan)
        self._healing.before_restore(self._plan)
        self._salvage(self._plan, obstacles)

    def _salvage(self, plan: Plan, obstacles: Sequence[Fault] = ()) -> None:
        """Reach `plan` from any state. A step that fails does not hold up the others."""
        present = {name for _, name in socket.if_nameindex()}
        found = Plan({name: replace(link) for name, link in plan.links.items() if name in present})
        faults = {str(fault): fault for fault in obstacles}
        for step in self._steps(Change(found, plan, restoring=True)):
            try:
                with _as_faults():
                    step()
            except YangError as error:
                faults |= {str(fault): fault for fault in error.faults}
        if faults:
            raise YangError(*faults.values())

    def needs_restore(self) -> bool:
        with _as_faults():
            return self._untrusted or self._healing.reloaded or self._frr.restarted() or self._kernel.needs_salvage()

    def tend(self) -> None:
        """Follow what changes with no commit: EVPN's elections, multihomed MACs, rates and routes to peers."""
        plan = self._plan
        with _as_faults():
            self._healing.tend(plan)
            self._kernel.sample(plan)
            self._kernel.follow_segments(plan, self._segment_roles(plan))
            self._aliasing.tend(plan)
            self._workarounds.tend(plan)
            self._frr.tend(plan.routing)

    def await_alarm(self) -> None:
        self._healing.await_alarm()

    def react(self) -> bool:
        with _as_faults():
            return self._healing.react(self._plan)

    def _segment_roles(self, plan: Plan) -> dict[str, SegmentRole]:
        links = {item.link for item in plan.routing.items if isinstance(item, EthernetSegment)}
        elected = self._frr.live().segments() if links else {}
        return {link: role for link, role in elected.items() if link in links}

    def drift(self) -> Sequence[Drift]:
        with _as_faults():
            try:  # the host may have changed so that the same configuration now asks for something else
                plan = self._translate(self._config).plan
            except YangError as error:
                return [Drift("configuration", fault.message, str(fault.path or "")) for fault in error.faults]
            found = [Drift(one.subject, one.detail, str(one.origin or "")) for one in self._kernel.drift(plan)]
            return found + [Drift("FRR", detail, str(path or "")) for path, detail in self._frr.drift(plan.routing)]

    def findings(self) -> Sequence[Finding]:
        with _as_faults():
            plan, kernel = self._plan, self._kernel
            return [
                *self._findings.of(plan, self._frr.needed_daemons()),
                *self._healing.findings(),
                *host_findings(kernel.netlink, plan, kernel.needed_limits(plan), self._frr.dialect()),
                *(
                    Finding("every setting has its effect", str(fault), warning=True)
                    for fault in unhonoured_defaults.warnings(self._config)
                ),
            ]

    def probe(self, rpc: str, arguments: Tree) -> Tree:
        with _as_faults():
            return self._probes.call(rpc, arguments)

    def state(self, config: Tree, wanted: Wanted) -> Tree:
        with _as_faults():
            now = self._in_force or self._translate({})
            live = self._kernel.reading(now.plan), self._frr.live()
            return models.state(now.config, Observed(wanted, now.plan, now.result.layout, self._kernel.facts(), *live))

    def call(self, config: Tree, rpc: schema.Node, arguments: Tree) -> Tree:
        with _as_faults():
            for counter in _counters_to_reset(self._plan, rpc.name, arguments):
                self._kernel.reset(counter)
        return {}

    @property
    def _plan(self) -> Plan:
        return self._in_force.plan if self._in_force else Plan()

    def _translate(self, config: Tree) -> _Translated:
        host = self._kernel.facts()
        for known in (self._in_force, self._latest):
            if known and known.config is config and known.host == host:
                return known
        self._latest = _Translated(config, host, self._translator.translate(config, host))
        return self._latest


def _counters_to_reset(plan: Plan, rpc: str, arguments: Tree) -> Sequence[VniCounter | PeerCounter]:
    vni = arguments.get("vni-id")
    counters: Sequence[VniCounter | PeerCounter]
    if rpc == "reset-vni-instance-statistic":
        counters, what = [one for one in plan.vni_counters if one.vni == vni], f"VNI {vni}"
    elif rpc == "reset-vni-peer-statistic":
        peer, direction = arguments.get("peer-ip"), arguments.get("direction")
        counters = [one for one in plan.peer_counters if (one.vni, one.peer, one.direction) == (vni, peer, direction)]
        what = f"VNI {vni}, peer {peer} and direction {direction}"
    else:
        raise YangError(Fault(None, f"a Linux VTEP does not implement {rpc}", tag="operation-not-supported"))
    if not counters:
        raise YangError(Fault(None, f"there is nothing to reset: statistics are not enabled for {what}"))
    return counters


@contextlib.contextmanager
def _as_faults() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise YangError(*_faults(error)) from error


def _faults(error: YangError | OSError) -> Sequence[Fault]:
    if isinstance(error, YangError):
        return error.faults
    return [Fault(None, f"Linux refuses: {error.strerror or error}", tag="operation-failed")]
