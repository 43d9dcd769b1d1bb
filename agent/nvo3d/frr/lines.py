"""Lines of FRR configuration: how to read them, what each belongs to, and how to take one back."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import NamedTuple

EVPN = "address-family l2vpn evpn"
KEY_TIME = "%H:%M:%S %b %d %Y"


class Line(NamedTuple):
    """A line, and the headers of the blocks around it."""

    context: tuple[str, ...]
    text: str

    @property
    def top(self) -> str:
        return self.context[0] if self.context else self.text

    def __str__(self) -> str:
        """The line for a message: without any secret."""
        shown = " / ".join((*self.context, _SECRET.sub(r"\1 ********", self.text)))
        return shown.encode("ascii", "replace").decode()


class Subject(NamedTuple):
    """The unit of ownership, such as one neighbour or one VNI. The agent leaves all other subjects alone."""

    daemon: str
    name: str


_SECRET = re.compile(
    r"(password|authentication[- ]key|message-digest-key|authentication (?:string|key-id)|key-string) .*"
)
_LIFETIME = re.compile(r"((?:send|accept)-lifetime) (\S+ \S+ \d+ \d+) (.*)")

# Blocks that mean nothing when empty.
_SHELL = re.compile(r"(?:interface|vrf) \S+$|address-family |bfd$|router pim")
_BLOCK = re.compile(r"router |route-map |key chain ")
_VNI_BLOCK = re.compile(r"^  vni (\d+)\n(?:   .*\n)*  exit-vni\n", re.MULTILINE)
_MEMBERS = "bgp confederation peers "
_FILLER = re.compile(r"!|end$|exit(?:-\S+)?$")
# Defaults that FRR prints from 10.4 and from 10.7 on.
_PRINTED_DEFAULT = re.compile(r"(vrrp \d+) version 3$|advertise-pip$")
_ROUTER = re.compile(r"router (bgp|ospf6?|rip|ripng|pim6?)(?: [\d.]+)?(?: vrf (\S+))?(?: as-notation \S+)?$")
_NAMED = re.compile(
    r"(?:no )?(route-map \S+|ip(?:v6)? (?:prefix-list|route|protocol) \S+|router isis \S+|vrrp \d+"
    r"|bgp (?:\S*community-list \S+|as-path access-list) \S+"
    r"|ip (?:pim|msdp|igmp|multicast|ospf|rip|router-id)|ipv6 (?:nd|ospf6|pim|mld)"
    r"|evpn mh|vni|isis|bgp route-map|zebra nexthop-group keep)(?: |$)"
)
_NEIGHBOUR = re.compile(r"(?:no )?(?:neighbor|bgp listen range \S+ peer-group) (\S+)")

# Settings with one value, which a new line replaces with no moment in between.
_SETTING = re.compile(
    r"(?:no )?("
    r"bgp (?:router-id|cluster-id|confederation identifier|graceful-restart \S+-time|route-map delay-timer)"
    r"|neighbor \S+ (?:(?:interface )?remote-as|description|password|local-as|update-source|ebgp-multihop|port|tcp-mss"
    r"|timers connect|timers|advertisement-interval|bfd profile|maximum-prefix|allowas-in|soo"
    r"|addpath-tx-best-selected)"
    r"|maximum-paths ibgp|maximum-paths|distance bgp|table-map|import vrf route-map|redistribute ipv[46] \S+ level-\d"
    r"|redistribute \S+|advertise ipv[46] unicast|advertise-pip|rd|dup-addr-detection|ip router-id|ospf6? router-id"
    r"|ip(?:v6)? ospf6? (?:cost|priority|\S+-interval|network|bfd profile|authentication-key)"
    r"|timers (?:basic|throttle \S+|lsa)|default-metric|is-type|lsp-(?:mtu|timers)|(?:area|domain)-password"
    r"|max-metric router-lsa on-startup|set-overload-bit on-startup|spf-delay-ietf|(?:ip pim )?ssm prefix-list"
    r"|isis (?:(?:metric|priority|hello-\S+|csnp-interval)(?: level-\d)?|circuit-type|password|bfd profile)"
    r"|vrrp \d+ (?:priority|advertisement-interval)|ip(?:v6)? pim (?:drpriority|hello|bfd profile)"
    r"|(?:send|accept)-lifetime|key-string|cryptographic-algorithm|ipv6 mld version"
    r"|ip(?:v6)? protocol \S+|zebra nexthop-group keep"
    r"|ip igmp (?:version|query-\S+)|ipv6 nd (?:ra-\S+|prefix \S+)|evpn mh (?:es-df-pref|startup-delay)"
    r"|ip(?:v6)? route \S+ \S+(?: (?!tag |nexthop-vrf |bfd\b|\d+\b)\S+)?"
    r")(?: |$)"
)
_FILTER = re.compile(r"(neighbor \S+ route-map|area \S+ filter-list prefix) \S+ (in|out)$")


def is_shell(line: Line) -> bool:
    """Whether the line only opens a block for others."""
    if line.context:
        return line.text.startswith("address-family ")
    return _SHELL.match(line.text) is not None


def opens_block(line: Line) -> bool:
    """Whether the line makes something, such as a BGP instance, that the lines after it describe."""
    if not line.context:
        return _BLOCK.match(line.text) is not None
    if line.top.startswith("key chain "):
        return len(line.context) == 1
    return line.context == ("bfd",) or (line.context[-1] == EVPN and line.text.startswith("vni "))


def holds_secret(line: Line) -> bool:
    return _SECRET.search(line.text) is not None


def parse(text: str, vnis: Collection[str] | None = None) -> Iterator[Line]:
    """The lines of a running configuration. With `vnis`, the blocks of all other bridged VNIs are skipped."""
    if vnis is not None:
        text = _VNI_BLOCK.sub(lambda block: block[0] if block[1] in vnis else "", text)
    blocks: list[tuple[int, tuple[str, ...]]] = [(-1, ())]
    for raw in text.split("\n"):
        words = " ".join(raw.split())
        if default := _PRINTED_DEFAULT.match(words):
            words = default[1] or ""
        if not words or _FILLER.match(words):
            continue
        indent = len(raw) - len(raw.lstrip())
        while blocks[-1][0] >= indent:
            blocks.pop()
        if not indent and words.startswith("interface "):
            words = words.partition(" vrf ")[0]
        line = Line(blocks[-1][1], words)
        if is_shell(line) or opens_block(line):
            blocks.append((indent, (*line.context, words)))
        if words.startswith(_MEMBERS):  # FRR shows on one line what it adds and removes one by one
            yield from (Line(line.context, _MEMBERS + asn) for asn in words.removeprefix(_MEMBERS).split())
        else:
            yield line


def subject_name(line: Line) -> str:
    """What the line is part of. Ledgers hold these names: never change them."""
    if router := _ROUTER.match(line.top):
        name = f"{router[1]} in {router[2] or 'default'}"
        return name + _part_of_bgp(line) if router[1] == "bgp" else name
    if line.top == "bfd" and line.context:
        return f"bfd {(*line.context, line.text)[1]}"
    if line.context and line.top.startswith(("interface ", "vrf ")):
        text = re.sub(r"^ip(v6)? router isis", "isis", line.text)
        named = _NAMED.match(text)
        return f"{line.top} {named[1] if named else text}"
    named = _NAMED.match(line.top)
    return named[1] if named else line.top


def _part_of_bgp(line: Line) -> str:
    if len(line.context) == 3:
        return f" {line.context[2]}"
    if line.context and opens_block(line):
        return f" {line.text}"
    neighbour = _NEIGHBOUR.match(line.text)
    return f" neighbor {neighbour[1]}" if neighbour else ""


def setting(line: Line) -> Line:
    """The line without its value. Two lines with the same result cannot both hold."""
    if found := _FILTER.match(line.text):
        return Line(line.context, f"{found[1]} {found[2]}")
    found = _SETTING.match(line.text)
    return Line(line.context, found[1] if found else line.text.removeprefix("no "))


def command_for(line: Line) -> str:
    """What makes FRR show the line. It reads a key's date with today's offset from UTC, whatever the season."""
    if not (found := _LIFETIME.match(line.text)):
        return line.text
    moment = datetime.strptime(found[2], KEY_TIME).astimezone(datetime.now().astimezone().tzinfo)
    return f"{found[1]} {moment.strftime(KEY_TIME.replace('%d', '%-d'))} {found[3]}"


def undoings(line: Line) -> list[str]:
    """Commands that may take the line back, to be tried in order: many `no` forms of FRR take fewer arguments."""
    words = line.text.split()
    if words[0] == "no":
        return [" ".join(words[1:])]
    if line.text.startswith("isis hello padding "):
        return ["isis hello padding"]  # its `no` form would turn padding off
    if opens_block(line):
        return [f"no {line.text}"]  # a shorter header would name something else
    if words[0] == "neighbor" and not line.context[1:] and creates_neighbour(line):
        return [f"no neighbor {words[1]}" + {"interface": " interface", "peer-group": " peer-group"}.get(words[2], "")]
    fewest = 3 if words[0] in ("neighbor", "ip", "ipv6", "vrrp", "area") else 1
    return [f"no {' '.join(words[:count])}" for count in range(len(words), min(fewest, len(words)) - 1, -1)]


def creates_neighbour(line: Line) -> bool:
    return re.match(r"neighbor \S+ (?:remote-as |interface\b|peer-group$)", line.text) is not None


def unnumbered_link(line: Line) -> str | None:
    """The link, if the line makes a BGP neighbour over one."""
    found = re.match(r"neighbor (\S+) interface\b", line.text)
    return found[1] if found else None
