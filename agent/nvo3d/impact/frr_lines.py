"""Which of the commands that FRR would get can cost a packet."""

from __future__ import annotations

import re
from collections.abc import Iterator

from nvo3d.frr import changes
from nvo3d.frr.changes import Step
from nvo3d.frr.lines import Line, Subject, holds_secret, setting
from nvo3d.frr.render.frr_config import Configuration
from nvo3d.impact.interruptions import Impact
from nvo3d.plan import Plan

_FREE = re.compile(
    r"neighbor \S+ (?:description|timers) |bgp (?:graceful-shutdown|route-map delay-timer)|ipv6 nd ra-interval "
)
_FREE_TO_ADD = re.compile(
    r"network |route-target |redistribute |neighbor \S+ bfd|ipv6 nd prefix |ip(?:v6)? pim$|ip igmp |ipv6 mld "
)
# Something new takes nothing away from what runs, unless it is one of these.
_COSTLY_WHEN_NEW = re.compile(r"ip(?:v6)? protocol |evpn mh es-|ip router-id |.* (?:blackhole|reject)\b")
_FILTERS_ONLY = re.compile(r"neighbor \S+ (?:route-map|default-originate|maximum-prefix|allowas-in|as-override)")
_POLICY = re.compile(
    r"(?:route-map|key chain|ip(?:v6)? prefix-list|bgp \S*community-list \S+|bgp as-path access-list) (\S+)$"
)
_NEIGHBOUR = re.compile(r"bgp in (\S+) neighbor (\S+)$")
_VNI = re.compile(r"bgp in default vni (\d+)$")
_INTERFACE = re.compile(r"interface (\S+) ")
_ADJACENCIES = {"ospfd": "OSPF", "ospf6d": "OSPF", "isisd": "IS-IS", "pimd": "PIM", "pim6d": "PIM"}


def assess(plan: Plan, old: Configuration, new: Configuration, impact: Impact) -> None:
    """`plan` is the one in force, and `old` its rendering."""
    subjects = [one for one in {**old, **new} if old.get(one) is not new.get(one)]
    difference = changes.compare(subjects, old, new, {})
    # The first cause is the one that is told, so the instance comes before its lines.
    steps = sorted((*difference.extra, *difference.missing), key=lambda step: not changes.is_bgp_instance(step.line))
    for step in steps:
        if _is_free(step, old, new):
            continue
        if policy := _POLICY.match(step.subject.name):
            cause = "a key chain changes" if step.subject.name.startswith("key ") else "a routing policy changes"
            for subject, line in _users(policy[1], old):
                _charge(subject, line, cause, plan, old, impact)
        else:
            _charge(step.subject, step.line, _cause(step, new), plan, old, impact)


def _is_free(step: Step, old: Configuration, new: Configuration) -> bool:
    text = step.line.text
    if step.subject not in old:
        return not _COSTLY_WHEN_NEW.match(text)
    if step.subject not in new and (_POLICY.match(step.subject.name) or step.subject.daemon == "bfdd"):
        return True  # its users go too, and are judged by themselves
    return bool(_FREE.match(text) or (not step.remove and _FREE_TO_ADD.match(text)))


def _users(name: str, configuration: Configuration) -> Iterator[tuple[Subject, Line]]:
    for subject, lines in configuration.items():
        policy = _POLICY.match(subject.name)
        if policy and policy[1] == name:
            continue
        for line in lines:
            if name in line.text.split():
                yield from _users(policy[1], configuration) if policy else [(subject, line)]


def _cause(step: Step, new: Configuration) -> str:
    if changes.is_bgp_instance(step.line):
        vrf = changes.vrf_of(step.line)
        return "BGP starts anew with another AS" if step.subject in new else f"BGP in {vrf} is removed"
    if step.subject not in new:
        what = "the session" if _NEIGHBOUR.match(step.subject.name) else "its VNI" if "vni" in step.subject.name else ""
        return f"{what} is removed" if what else f"FRR's `{step.subject.name}` is removed"
    if holds_secret(step.line):
        return "a password changes"
    words = re.sub(r"^neighbor \S+ ", "", setting(step.line).text)
    return "a route target changes" if words.startswith("route-target") else f"FRR's `{Line((), words)}` changes"


def _charge(subject: Subject, line: Line, cause: str, plan: Plan, old: Configuration, impact: Impact) -> None:
    vrf = None if (name := changes.vrf_of(line)) == "default" else name
    if vni := _VNI.match(subject.name):
        impact.on_vni(int(vni[1]), cause)
    elif _NEIGHBOUR.match(subject.name):
        impact.on_routing(vrf, cause, _peer(subject, old), None if _FILTERS_ONLY.match(line.text) else "BGP")
    elif (interface := _INTERFACE.match(subject.name)) and (link := plan.links.get(interface[1])):
        if protocol := _ADJACENCIES.get(subject.daemon):
            impact.on_routing(link.master, cause, link.description or link.name, protocol)
        else:
            impact.on_link(link.name, cause)
    elif changes.is_bgp_instance(line) or line.text.startswith(("bgp router-id", "bgp cluster-id", "bgp confed")):
        impact.on_routing(vrf, cause)
        for other in old:
            if (neighbour := _NEIGHBOUR.match(other.name)) and neighbour[1] == name:
                impact.on_routing(vrf, cause, _peer(other, old), "BGP")
    else:
        impact.on_routing(vrf, cause)


def _peer(neighbour: Subject, old: Configuration) -> str:
    name = neighbour.name.rpartition(" ")[2]
    start = f"neighbor {name} description "
    return next((line.text.removeprefix(start) for line in old[neighbour] if line.text.startswith(start)), name)
