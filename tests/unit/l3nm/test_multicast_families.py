"""IPv6 multicast runs only where it is asked for, and what cannot work with it or with learnt RPs is refused."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr.render.core import render
from nvo3d.frr.render.dialect import Dialect
from nvo3d.plan.routing import Pim
from support.builders.l3vpn import access, node, service
from support.builders.translation import plan_of

DUAL = {"address_family": "dual-stack"}
PROVIDER = {"rp_group_mappings": [{"id": 1, "provider_managed": {"enabled": True}}]}


def plan(rp=None, *, loopback=False, **own):
    settings = {"service": {"multicast": own or {"protocol_type": "both"}}}
    accesses = [access("eth1", "10.0.0.1/24", "2001:db8::1/64", **settings)]
    accesses += [access("Loopback1", "10.9.9.9/32", "2001:db8:9::9/128", **settings)] * loopback
    profiles = {"p": {"multicast": {"rp": rp}} if rp else {}}
    return plan_of({"l3nm_vpn_service": [service("tv", node("leaf1", *accesses, profile="p"), profiles=profiles)]})


def instances(found):
    return {item.family: item.rendezvous_points for item in found.routing.items if isinstance(item, Pim)}


def learnt(kind, **more):
    return {"rp_discovery": {"rp_discovery_type": kind, **more}}


def test_a_dual_stack_access_keeps_its_table_and_routes_ipv4_alone_until_it_names_a_family():
    for unasked in (plan(), plan(mld={"version": "mldv2"})):
        assert (list(instances(unasked)), unasked.links["vpn-tv"].kind.table) == (["ipv4"], 789264511)
    asked = plan(**DUAL)
    assert list(instances(asked)) == ["ipv4", "ipv6"] and asked.links["vpn-tv"].kind.table < 100_000_000


def test_the_providers_rendezvous_point_is_the_loopback_for_each_family():
    assert instances(plan(PROVIDER, loopback=True, **DUAL)) == {
        "ipv4": (("10.9.9.9", "224.0.0.0/4"),),
        "ipv6": (("2001:db8:9::9", "ff00::/8"),),
    }


@pytest.mark.parametrize(
    ("rp", "own", "reason"),
    [
        (None, {"mld": {"version": "mldv1"}}, "needs address-family ipv6 or dual-stack"),
        (None, {"address_family": "ipv6", "igmp": {"version": "igmpv3"}}, "needs address-family ipv4"),
        ({"rp_group_mappings": [{"id": 1, "rp_address": "2001:db8::9"}]}, {}, "no access has ipv6"),
        (
            {
                "rp_group_mappings": [
                    {"id": 1, "rp_address": "10.0.0.9", "groups": [{"id": 1, "group_start": "ff0e::1"}]}
                ]
            },
            DUAL,
            "is not an ipv6 address",
        ),
        (PROVIDER, {}, "needs one loopback access"),
        (PROVIDER | learnt("bsr-rp"), {}, "cannot announce itself"),
        (learnt("bsr-rp", bsr_candidates={"bsr_candidate_address": ["10.0.0.1"]}), {}, "must be the customer's"),
        (learnt("auto-rp"), DUAL, "Auto-RP is for IPv4 only"),
    ],
)
def test_what_cannot_work_is_refused(rp, own, reason):
    with pytest.raises(YangError, match=reason):
        plan(rp, **own)


@pytest.mark.parametrize(("rp", "own"), [(None, DUAL), (learnt("auto-rp"), {"access_type": "receiver-only"})])
def test_frr_8_4_refuses_ipv6_and_auto_rp(rp, own):
    with pytest.raises(YangError, match=r"needs FRR 10\.3 or later"):
        render(plan(rp, **own).routing, Dialect())
