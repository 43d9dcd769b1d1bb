"""Whether the host's firewall stands in the tenants' way. The agent never edits it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from nvo3d.backend import Finding
from nvo3d.kernel import netlink, sysctls
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink.rtnetlink import OWN_GROUP

_FAMILIES = {1: "inet", 2: "ip", 7: "bridge", 10: "ip6"}
_GET_CHAIN, _GET_RULE = 0xA04, 0xA07
_HEADER = 4
_NFTA_TABLE, _NFTA_CHAIN_NAME, _NFTA_CHAIN_HOOK, _NFTA_CHAIN_POLICY, _NFTA_HOOK_HOOKNUM = 1, 3, 4, 5, 1
_FORWARD, _DROP = netlink.be32(2), netlink.be32(0)


def dropping_chains(*, routes: bool) -> Iterator[Finding]:
    """Only its rules can tell what a chain lets through, so this is a warning, until one names the agent's links."""
    with contextlib.suppress(OSError), contextlib.closing(Netlink(netlink.NETFILTER)) as kernel:  # it has no nftables
        for reply in kernel.dump(_GET_CHAIN, bytes(_HEADER)):
            chain, family = netlink.unpack(reply, _HEADER), _FAMILIES.get(reply[0])
            hook = netlink.unpack(chain.get(_NFTA_CHAIN_HOOK, b"")).get(_NFTA_HOOK_HOOKNUM)
            if not family or (hook, chain.get(_NFTA_CHAIN_POLICY)) != (_FORWARD, _DROP):
                continue
            victims = _victims(family, routes=routes)
            rules = reply[:1] + bytes(_HEADER - 1) + netlink.pack({_NFTA_TABLE: chain[_NFTA_TABLE]})
            if victims and not any(netlink.u32(OWN_GROUP) in rule for rule in kernel.dump(_GET_RULE, rules)):
                place = f"{family} {netlink.text(chain[_NFTA_TABLE])} {netlink.text(chain[_NFTA_CHAIN_NAME])}"
                problem = (
                    f"the firewall's chain `{place}` drops {victims} by default; "
                    f"accept what comes from link group {OWN_GROUP} and from the fabric's ports"
                )
                yield Finding(f"the firewall's chain `{place}` lets tenants' traffic pass", problem, warning=True)


def _victims(family: str, *, routes: bool) -> str:
    if family == "bridge":
        return "bridged traffic"
    switch = "bridge-nf-call-ip6tables" if family == "ip6" else "bridge-nf-call-iptables"
    if sysctls.read(f"bridge/{switch}") == "1":
        return f"{'routed and ' * routes}bridged traffic (br_netfilter is loaded, and net.bridge.{switch} is 1)"
    return "routed traffic" * routes
