"""Which commands turn the running configuration into the wanted one, and in which order. Pure."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.frr.lines import Line, Subject, creates_neighbour, opens_block, setting, unnumbered_link
from nvo3d.frr.render.frr_config import Configuration

Running = Mapping[Subject, Collection[Line]]

# What others refer to: made first, and removed only when nothing uses it any more.
_LIST = re.compile(r"ip(?:v6)? prefix-list |bgp (?:\S*community-list|as-path) |key chain ")
# Where old and new can stand side by side, the old goes last, and traffic always has one of them.
_OVERLAPPING = re.compile(r"route-target |network |aggregate-address |ip(?:v6)? route |net ")
_OSPF_INSTANCE = re.compile(r"router ospf(?: |$)")
_DROPPING = re.compile(r" (?:blackhole|reject|Null0)\b")


@dataclass(frozen=True, slots=True)
class Step:
    """One line to add or to remove."""

    subject: Subject
    line: Line
    remove: bool = False
    origin: Path | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Difference:
    """What is missing from the subjects compared, and what is in them and should not be."""

    missing: list[Step]
    extra: list[Step]

    def __bool__(self) -> bool:
        return bool(self.missing or self.extra)


def compare(subjects: Iterable[Subject], running: Running, wanted: Configuration, found: Running) -> Difference:
    """`found` holds the lines that were there before the agent came, which stay unless a wanted line displaces them."""
    missing, extra = [], []
    for subject in subjects:
        have, want, theirs = running.get(subject, ()), wanted.get(subject, {}), found.get(subject, ())
        missing += [Step(subject, line, origin=origin) for line, origin in want.items() if line not in have]
        unwanted = [line for line in have if line not in want]
        if not unwanted:
            continue
        origin, settled = next(iter(want.values()), None), {setting(line) for line in want}
        ours = [line for line in unwanted if line not in theirs or setting(line) in settled]
        extra += [Step(subject, line, True, origin) for line in reversed(ours)]
        freed = {setting(line) for line in ours} - settled
        missing += [Step(subject, line) for line in theirs if line not in have and setting(line) in freed]
    return Difference(missing, extra)


def is_bgp_instance(line: Line) -> bool:
    return not line.context and line.text.startswith("router bgp ")


def is_l3_vni(line: Line) -> bool:
    return len(line.context) == 1 and line.top.startswith("vrf ") and line.text.startswith("vni ")


def vrf_of(line: Line) -> str:
    found = re.search(r"\bvrf (\S+)", line.top)
    return found[1] if found else "default"


def demolition(extra: list[Step], owned: Running) -> list[Step]:
    """Removes L3 VNIs and BGP instances, after all that FRR wants gone first, even what is to come back."""
    doomed = {vrf_of(step.line) for step in extra if is_bgp_instance(step.line)}
    vnis = [step for step in extra if is_l3_vni(step.line)]
    if not doomed:
        return vnis
    lines = [Step(subject, line, True) for subject, have in owned.items() for line in have]
    if "default" in doomed:
        doomed |= {vrf_of(step.line) for step in lines if is_bgp_instance(step.line)}
    vnis += [step for step in lines if is_l3_vni(step.line) and vrf_of(step.line) in doomed and step not in vnis]
    leaks = [
        step
        for step in lines
        if (leak := re.fullmatch(r"import vrf (\S+)", step.line.text)) and doomed & {leak[1], vrf_of(step.line)}
    ]
    instances = [step for step in lines if is_bgp_instance(step.line) and vrf_of(step.line) in doomed]
    # bgpd 10.3 only hides a default instance that VRFs still need. zebra would go on sending it VNIs, and crash it.
    evpn = [step for step in lines if step.line.text == "advertise-all-vni" and vrf_of(step.line) in doomed]
    # An instance that takes such a neighbour along leaves zebra sending router advertisements on its link.
    sessions = [step for step in lines if unnumbered_link(step.line) and vrf_of(step.line) in doomed]
    return leaks + vnis + sessions + sorted(evpn + instances, key=lambda step: vrf_of(step.line) == "default")


def order(difference: Difference, *, overwrite: bool) -> list[Step]:
    """The steps in a safe order. With `overwrite`, a new value replaces the old one without its removal."""
    extra = _without_contents(difference.extra)
    if overwrite:
        replaced = {(step.subject, setting(step.line)) for step in difference.missing}
        extra = [step for step in extra if (step.subject, setting(step.line)) not in replaced]
    # FRR holds no route that both drops and forwards.
    dropping = {step.subject for step in (*extra, *difference.missing) if _DROPPING.search(step.line.text)}
    ranked = [(_removal_rank(step.line, overlap=step.subject not in dropping), step) for step in extra]
    ranked += [(_addition_rank(step.line), step) for step in difference.missing]
    return [step for _, step in sorted(ranked, key=lambda pair: pair[0])]


def is_early(step: Step) -> bool:
    """Whether the step is a removal that need not wait for any addition."""
    return step.remove and _removal_rank(step.line, overlap=True) < 10


def _without_contents(extra: list[Step]) -> list[Step]:
    """A block takes its lines with it."""
    blocks = {(step.subject.daemon, *step.line.context, step.line.text) for step in extra if opens_block(step.line)}
    return [
        step
        for step in extra
        if not any((step.subject.daemon, *step.line.context[:depth]) in blocks for depth in (1, 2, 3))
    ]


def _removal_rank(line: Line, *, overlap: bool) -> int:
    if line.top.startswith("route-map ") or line.top == "bfd":
        return 22 if line.text.startswith("profile ") and line.context == ("bfd",) else 21
    if _LIST.match(line.top) or line.text.startswith("bgp route-map delay-timer "):
        return 23
    if overlap and _OVERLAPPING.match(line.text):
        return 20
    # A session or adjacency stops before its filters and keys go.
    if line.text.endswith(" activate") or line.text.startswith("bgp listen range "):
        return 0
    # Link by link, ospfd would recompute and flood after each, and can crash if it has just restarted gracefully.
    if _OSPF_INSTANCE.match(line.text):
        return 0
    if creates_neighbour(line) or re.match(r"ip(v6)? router isis |ip(v6)? (pim|igmp|mld)$|vrrp \d+$", line.text):
        return 3
    if line.text == "advertise-all-vni":
        return 4
    return 5 if line.text.startswith("router ") else 2


def _addition_rank(line: Line) -> int:
    if line.text.startswith("bgp route-map delay-timer "):
        return 9
    if _LIST.match(line.top):
        return 10
    if line.top.startswith("route-map ") or line.top == "bfd":
        return 11
    if line.text.startswith("router "):
        return 13 if " vrf " in line.text else 12
    if (
        line.top.startswith("router ")
        and len(line.context) == 1
        and line.text.startswith(("bgp ", "no bgp ", "is-type"))
    ):
        return 16 if line.text.startswith("bgp listen ") else 14
    # Told of an L3 VNI first, bgpd would make the VRF's instance by itself, with the wrong AS and targets.
    return 17 if is_l3_vni(line) else 15
