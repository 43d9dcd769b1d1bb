"""A rehearsal: a twin gets the old configuration, and then the change, under steady pings."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path

from ...module_utils.netconf import transaction
from ...module_utils.netconf.endpoint import Endpoint
from ...module_utils.netconf.session import Session
from ...module_utils.resources import catalog
from ...module_utils.yang import digest
from ...module_utils.yang.tree import Tree
from ..fabric.compile.compiler import Compiler
from ..fabric.intent import Fabric
from ..lab.host.client import Lab, Platform
from ..lab.topology import Topology
from ..rollout import outline, wording
from ..rollout.engine import phases
from ..rollout.engine.fleet import Fleet
from ..rollout.engine.phases import Operator
from ..rollout.errors import RolloutError
from ..rollout.history import Status
from ..rollout.jobs.deploy import Deploy
from ..rollout.settings import Settings
from . import cast, servers
from .passwords import Passwords
from .pings import Ping
from .servers import Flow
from .stage import Stage
from .verdict import Loss, Verdict

MOST_NODES = 8
_TOPS = tuple(dict.fromkeys(resource.top for resource in catalog.RESOURCES.values()))
_START_TIME, _RETURN_TIME = 60, 15  # seconds without one more flow that passes
_STEADY = 20  # answers, after which the routes that come last have come


class _TwinDeploy(Deploy):
    """The fabric's passwords are made-up ones here too."""

    def __init__(self, fabric: Fabric, passwords: Passwords) -> None:
        super().__init__(fabric)
        self._passwords = passwords

    def holds(self, node: str, status: Status) -> bool:
        return False

    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        return self._passwords.in_tree(super().plan(node, session, current))


def read_live(
    endpoints: Mapping[str, Endpoint], fabric: Fabric, settings: Settings, operator: Operator
) -> dict[str, Tree]:
    """What the fabric's nodes hold now, with those that have left its file. Nothing more is asked of live nodes."""

    def read(_node: str, session: Session) -> Tree:
        if not session.capabilities.is_agent:
            raise RolloutError("a twin can only copy nvo3d; give the older fabric file as rehearse_from")
        return session.get_config([top for top in _TOPS if session.has(top.partition(":")[0])])

    with Fleet(endpoints, settings.max_sessions, operator.connect) as fleet:
        configs, faults = fleet.ask(endpoints, read)
    if causes := [f"{node}: {fault}" for node, fault in faults.items() if node in fabric.managed]:
        raise RolloutError(f"the rehearsal cannot read every node: {wording.listing(causes, 3, ' | ')}")
    return {
        node: config
        for node, config in configs.items()
        if node in fabric.managed or any(digest.owned(config, fabric.owner))
    }


def compiled(older: Fabric, fabric: Fabric) -> dict[str, Tree]:
    """What each node of either fabric would hold under the older one."""
    compiler = Compiler(older)
    return {name: compiler.tree(name) if name in older.managed else {} for name in (*fabric.managed, *older.managed)}


def rehearse(
    fabric: Fabric,
    old: Mapping[str, Tree],
    settings: Settings = Settings(),  # noqa: B008 (frozen)
    operator: Operator = Operator(),  # noqa: B008 (frozen)
    platform: Platform = Platform(),  # noqa: B008 (frozen)
    most_nodes: int = MOST_NODES,
) -> Verdict:
    """Deploy `fabric` on a twin whose nodes start with `old`. The twin is gone when this returns."""
    compiler, passwords = Compiler(fabric), Passwords()
    new = {name: compiler.tree(name) if name in fabric.managed else {} for name in old}
    changes = {}
    for name, config in old.items():
        # Besides its own entries, a deploy sets what raw configuration names.
        parts = dict(digest.parts(new[name]))
        held = {place: one for place, one in digest.parts(config) if place in parts} | dict(
            digest.owned(config, fabric.owner)
        )
        if wording.summary(ours := digest.assembled(held), new[name]):
            changes[name] = outline.of(ours, new[name])
    if not changes:
        return Verdict()
    nodes = cast.choose(fabric, changes, [name for name in old if old[name] or new[name]], most_nodes)
    start = {name: passwords.in_tree(old[name]) for name in nodes}
    stage = Stage(fabric, start, {name: new[name] for name in nodes}, passwords)
    touched = {item.name for items in changes.values() for item in items}
    networks = servers.networks(start, touched, stage.link_ports)
    before, at_the_change = stage.topologies([host for one in networks for host in one.hosts])
    at_the_change.check()
    settings = replace(
        settings, canary=tuple(set(settings.canary) & set(nodes)), approved_plan="", allow_impact=True, change_note=""
    )
    twin_operator = Operator(lambda text: operator.say(f"twin: {text}"), operator.gone)
    with tempfile.TemporaryDirectory(prefix="nvo3-rehearsal-") as directory:
        lab = Lab(Path(directory, "lab"))
        try:
            operator.say(f"starting a twin of {wording.listing(nodes)}")
            lab.start(platform, before.features(), operator.say)
            endpoints = _load(lab, before, start)
            pings = {flow: Ping(lab, flow.source, flow.address) for flow in servers.flows(networks)}
            pings = {flow: pings[flow] for flow in _answering(pings, _STEADY, _START_TIME, operator.gone)}
            for ping in pings.values():
                ping.begin()
            lab.apply(at_the_change)
            report = phases.roll_out(_TwinDeploy(fabric, passwords), endpoints, settings, twin_operator)
            losses = _losses(pings, _answering(pings, 3, _RETURN_TIME, operator.gone), report.impact.networks)
        finally:
            lab.stop()
    every = {name for config in old.values() for name in outline.network_names(config).values()}
    return Verdict(
        str(report) if report.failure else f"the gate kept the change on {wording.listing(report.changed)}",
        not report.failure,
        report.faults,
        losses,
        nodes,
        [name for name in {**fabric.managed, **changes} if name not in nodes],
        sorted(every.union(one.name for one in networks) - losses.keys()),
    )


def _load(lab: Lab, topology: Topology, configs: Mapping[str, Tree]) -> dict[str, Endpoint]:
    lab.apply(topology)
    for name in configs:
        lab.await_agent(name)
    ssh_config = str(lab.dir / "ssh_config")
    # All nodes may share one core.
    endpoints = {
        name: Endpoint(name, ssh_config=ssh_config, connect_timeout=120, command_timeout=120) for name in configs
    }
    with Fleet(endpoints, Settings.max_sessions) as fleet:
        _, faults = fleet.ask(
            configs, lambda name, session: transaction.converge(session, _TOPS, lambda _blank: configs[name])
        )
    if faults:
        name, fault = next(iter(faults.items()))
        raise RolloutError(f"the twin of {name} cannot take the old configuration: {fault}")
    return endpoints


def _answering(pings: Mapping[Flow, Ping], answers: int, patience: float, gone: Callable[[], bool]) -> list[Flow]:
    """The flows that pass, once all do or no more have come for `patience` seconds."""
    firsts: dict[Flow, int] = {}  # each one's first answer from now on
    known, since, count = {flow: ping.newest for flow, ping in pings.items()}, time.monotonic(), 0
    while True:
        for flow, ping in pings.items():
            if ping.newest > known[flow]:
                firsts.setdefault(flow, ping.newest)
        passing = [flow for flow, first in firsts.items() if pings[flow].newest >= first + answers]
        if len(passing) > count:
            since, count = time.monotonic(), len(passing)
        if count == len(pings) or time.monotonic() > since + patience or gone():
            return [flow for flow in pings if flow in passing]
        time.sleep(0.1)


def _losses(pings: Mapping[Flow, Ping], passing: Collection[Flow], announced: Collection[str]) -> dict[str, Loss]:
    losses: dict[str, Loss] = {}
    for flow, ping in pings.items():
        packets, seconds = ping.loss()
        named = [name for name in flow.networks if name in announced]
        for name in flow.networks:
            losses.setdefault(name, Loss(announced=name in announced))
        # What is lost between two networks is laid to the one that the plan named.
        for loss in (losses[name] for name in named or flow.networks):
            loss.returns &= flow in passing
            if packets > loss.packets:
                loss.packets, loss.seconds = packets, round(seconds, 1)
    return losses
