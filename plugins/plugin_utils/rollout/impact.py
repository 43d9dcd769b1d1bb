"""What a plan would interrupt. Each agent tells what it would do; the job knows whose traffic depends on that."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...module_utils.netconf.errors import RefusedError
from ...module_utils.netconf.session import Session
from ...module_utils.yang import schema, tree, xml_codec
from ...module_utils.yang.tree import Tree
from . import wording
from .job import Job, Sessions

_RPC = "nvo3d-impact:assess"


@dataclass(frozen=True)
class Forecast:
    """One agent's answer."""

    reply: Tree = field(default_factory=dict)
    doubt: str = ""  # why there is none


@dataclass
class Interruption:
    """Of one network, or of the routed traffic of one VRF."""

    cause: str
    hosts: dict[str, int] = field(default_factory=dict)  # how many are known behind it, by node


@dataclass
class Impact:
    sessions: list[str] = field(default_factory=list)
    networks: dict[str, Interruption] = field(default_factory=dict)
    vrfs: dict[str, Interruption] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)  # why a node cannot tell

    def __bool__(self) -> bool:
        """A node that cannot tell promises nothing, so it counts."""
        return bool(self.sessions or self.networks or self.vrfs or self.unknown)

    def published(self) -> dict[str, Any]:
        """For `fabric_summary`. Empty if there is no impact."""
        if not self:
            return {}
        return {
            "sessions": self.sessions,
            "networks": {
                name: {"nodes": list(one.hosts), "hosts": sum(one.hosts.values()), "cause": one.cause}
                for name, one in self.networks.items()
            },
            "vrfs": {name: {"nodes": list(one.hosts), "cause": one.cause} for name, one in self.vrfs.items()},
            "unknown": self.unknown,
        }

    def lines(self) -> list[str]:
        lines = [f"sessions reset: {wording.listing(self.sessions)}"] if self.sessions else []
        for names, one, hosts in _alike(self.networks):
            subject = f"network {names[0]} is" if len(names) == 1 else f"networks {wording.listing(names)} are"
            behind = wording.counted(hosts, "known host")
            lines.append(f"{subject} interrupted on {wording.listing(one.hosts)}, with {behind}: {one.cause}")
        for names, one, _hosts in _alike(self.vrfs):
            lines.append(
                f"routing in {wording.listing(names)} is disturbed on {wording.listing(one.hosts)}: {one.cause}"
            )
        doubts = defaultdict(list)
        for node, doubt in self.unknown.items():
            doubts[doubt].append(node)
        return [f"unknown on {wording.listing(nodes)}: {doubt}" for doubt, nodes in doubts.items()] + lines


def _alike(found: Mapping[str, Interruption]) -> Iterator[tuple[list[str], Interruption, int]]:
    groups = defaultdict(list)
    for name, one in found.items():
        groups[one.cause, tuple(one.hosts)].append(name)
    for names in groups.values():
        yield names, found[names[0]], sum(sum(found[name].hosts.values()) for name in names)


def forecast(session: Session, before: Tree, after: Tree) -> Forecast:
    """Ask the node what going from `before`, its running configuration, to `after` would cost. It changes nothing."""
    capabilities, rpc = session.capabilities, schema.rpc(_RPC)
    if not before or capabilities.datastore_only:
        return Forecast()  # it carries nothing
    if rpc.module not in capabilities.modules:
        return Forecast(doubt="its agent is too old to tell" if capabilities.is_agent else "only nvo3d can tell")
    edit = session.edit_between(before, after)
    try:
        reply = session.request(rpc.name, f"<config>{xml_codec.encode_edit(edit)}</config>", rpc.namespace)
    except RefusedError as error:
        if error.has("access-denied"):
            return Forecast(doubt="it tells only a user who may write")
        return Forecast(doubt=f"it would refuse the change: {'; '.join(map(str, error.refusals))}")
    output = reply.iterfind(f"{{{rpc.namespace}}}*")
    return Forecast(xml_codec.decode(output, rpc.children["output"], state=True, on_fault=session.skipped.append))


def gather(job: Job, forecasts: Mapping[str, Forecast], sessions: Sessions, agents: set[str]) -> Impact:
    """The impact on the whole network. `agents` can be asked for their hosts, though they do not change."""
    impact = Impact(unknown={node: one.doubt for node, one in forecasts.items() if one.doubt})
    cut: dict[str, str] = {}  # the cause, for each node whose tunnels are disturbed
    reset: dict[str, None] = {}
    for node, one in forecasts.items():
        for entry in tree.entries(one.reply, "routing"):
            towards, cause = entry.get("towards", ""), entry.get("cause", "")
            far = next((word for word in towards.split() if word in job.nodes), "")
            if "resets" in entry:
                reset[f"{entry['resets']} {' to '.join(sorted((node, far)) if far else (node, towards))}"] = None
            if "vrf" in entry:
                impact.vrfs.setdefault(entry["vrf"], Interruption(cause)).hosts[node] = 0
            else:
                for other in job.terms.relying_on(node, far):
                    cut.setdefault(other, _seen_from(other, node, cause))
    impact.sessions = sorted(reset)

    direct = {
        (other, domain["vni"]): (
            _seen_from(other, node, domain["cause"]),
            domain["hosts-affected"] if other == node else None,
        )
        for node, one in reversed(list(forecasts.items()))
        for domain in tree.entries(one.reply, "domain")
        if "cause" in domain
        for other in job.terms.served_by(node, domain["vni"])
    }
    replies = {node: one.reply for node, one in forecasts.items() if "domain" in one.reply}
    unasked = sorted(agents & {*cut, *(node for node, _vni in direct)} - replies.keys())
    replies |= sessions.ask(unasked, _census)[0]
    for node, reply in sorted(replies.items()):
        for domain in tree.entries(reply, "domain"):
            cause, hosts = (cut[node], None) if node in cut else direct.get((node, domain["vni"]), ("", None))
            if cause:
                network = impact.networks.setdefault(job.terms.network_name(domain["vni"]), Interruption(cause))
                network.hosts[node] = domain["hosts"] if hosts is None else hosts
    if uncounted := [node for node in cut if not replies.get(node, {}).get("domain")]:
        # No network could be named for these: they are outside the limit, cannot tell, or only route.
        impact.vrfs["the underlay"] = Interruption(cut[uncounted[0]], dict.fromkeys(uncounted, 0))
    return impact


def _seen_from(observer: str, node: str, cause: str) -> str:
    return cause if observer == node else f"on {node}, {cause}"


def _census(_node: str, session: Session) -> Tree:
    return session.call(_RPC) if schema.rpc(_RPC).module in session.capabilities.modules else {}
