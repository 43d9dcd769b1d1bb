"""Routing plans that use every field, and an Frr whose daemons run in a lab member."""

import contextlib
import dataclasses
from unittest import mock

from nvo3d.frr import session, vty
from nvo3d.frr.apply.applier import Frr
from nvo3d.plan import routing as r
from nvo3d.plan.policy import Changes, Condition, Policy, PrefixRange, PrefixSet, Term
from support.labs.lab import LabError

SECRET = "s3cr?t#"


@contextlib.contextmanager
def frr_of(lab, name, state_dir):
    def connect(path):
        try:
            return lab._socket(name, f"/run/frr/{path.name}")
        except LabError as error:
            raise ConnectionRefusedError from error

    def link_exists(link):
        return lab.run(name, ["ip", "link", "show", link]).status == 0

    with mock.patch.object(vty, "connect", connect), mock.patch.object(session, "_link_exists", link_exists):
        yield Frr(state_dir, state_dir)


def commit(frr, *items):
    plan = r.Routing(items)
    frr.check(plan)
    frr.withdraw(plan)
    frr.apply(plan)
    return plan


def filter_policy(n=0):
    ranges = (PrefixRange(f"10.{n}.0.0/16", 20, 24), PrefixRange("10.9.0.0/16"), PrefixRange("10.8.0.0/16", 24, 32))
    members = PrefixSet("some set", (*ranges, PrefixRange("0.0.0.0/0", 0, 8), PrefixRange("2001:db8::/32", 32, 128)))
    return Policy("filter", (Term("accept", (Condition("prefix", (members,)),), Changes(metric=str(5 + n))),))


def bgp_policy(n=0):
    conditions = (
        Condition("community", ("65000:1", "no-export", "^6500[0-9]:.*$")),
        Condition("community", ("65000:2",)),
        Condition("extended-community", ("rt 65000:1", "soo 192.0.2.1:1", "RT:65000:.*"), invert=True),
        Condition("as-path", ("^65001 65002", "_(1|2)$")),
        Condition("next-hop", ("192.0.2.1", "2001:db8::1")),
        Condition("neighbour", ("192.0.2.77",), invert=True),
        Condition("interface", ("eth1",)),
        Condition("source-vrf", ("default",), invert=True),
        Condition("tag", (7,)),
        Condition("metric", (3,)),
        Condition("local-preference", (50,)),
        Condition("origin", ("igp",)),
    )
    changes = Changes(9, "+10", 200 + n, "egp", "192.0.2.9", (0, 65009), ("65535:65281", "65000:9", "1:1"), "add")
    terms = (
        Term("next", conditions, changes),
        Term("next", (), Changes(next_hop="peer-address", communities=("1:1",), community_action="remove")),
        Term("next", (), Changes(next_hop="2001:db8::9", community_action="replace")),
        Term("next", (), Changes(without=("extended", "large"))),
        Term("reject", (Condition("tag", (8,)),)),
        Term("accept", (), Changes(route_targets=("65000:5", "65000:4"), sites_of_origin=("65000:6",))),
    )
    return Policy("bgp", terms, then=filter_policy(n))


def everything(vrf=None, n=0, asn=65000):
    """Every kind of item. Each value that can differ does so between `n` = 0 and 1."""
    odd = bool(n % 2)
    bfd, key = r.Bfd(100 + n, 200 + n, 4 + n), r.Key(f"{SECRET}{n}", "clear" if odd else "md5", 1 + n)
    limit = r.PrefixLimit(100 + n, 80, odd, None if odd else 5, count_rejected=odd)
    both = ("ipv4", "ipv6")
    families = tuple(
        r.PeerFamily(
            family,
            bgp_policy(n),
            filter_policy(n),
            next_hop_self=odd,
            allow_own_as=2 + n,
            as_override=odd,
            remove_private_as="replace" if odd else "remove",
            default_originate=odd,
            site_of_origin=f"65000:{n + 1}",
            limit=limit,
            communities=("extended",) if odd else (),
            send_all_paths=odd,
            receive_paths=odd,
        )
        for family in both
    )
    plain = (r.PeerFamily("ipv4"), *(() if vrf else (r.PeerFamily("evpn", allow_own_as=1 + n),)))
    return (
        r.RouterId(vrf, f"192.0.2.{1 + n}"),
        r.StaticRoute(vrf, "10.1.0.0/16", f"192.0.2.{10 + n}", tag=5 + n),
        r.StaticRoute(vrf, "10.2.0.0/16", "192.0.2.10", "eth1", distance=20 + n),
        r.StaticRoute(vrf, "10.3.0.0/16", link="eth1" if odd else None),
        r.StaticRoute(vrf, "2001:db8:3::/48", unreachable=odd),
        r.StaticRoute(vrf, "2001:db8:4::/48", "fe80::1", "eth1"),
        *(
            r.RouteFilter(vrf, family, "ospf", Policy("in", (Term("accept", (Condition("tag", (1 + n,)),)),)))
            for family in both
        ),
        r.BfdPeer(vrf, "192.0.2.30", "eth1", bfd),
        r.Bgp(
            vrf,
            asn,
            f"192.0.2.{1 + n}",
            f"0.0.0.{1 + n}",
            64000 + n,
            (64100 + n, 64200),
            odd,
            odd,
            odd,
            odd,
            odd,
            "off" if odd else "restart",
            100 + n,
            200 + n,
        ),
        *(
            r.BgpTable(
                vrf,
                "ipv4",
                (f"10.{n}.0.0/16",),
                ("0.0.0.0/0",) * odd,
                ("10.0.0.0/8",),
                1 + n,
                64,
                (21 + n, 199),
                filter_policy(n),
            ),
        ),
        r.BgpNeighbour(
            vrf,
            "192.0.2.20",
            65100 + n,
            families,
            description=f'a "b" | c\n{n}é',
            shutdown=odd,
            password=f"{SECRET}{n}",
            local_as=65300 + n,
            local_as_mode="no-prepend replace-as" if odd else "",
            source="lo" if odd else "192.0.2.1",
            multihop=255 if odd else 4,
            port=1179 + n,
            passive=odd,
            tcp_mss=1200 + n,
            timers=(3 + n, 30),
            connect_retry=1 + n,
            advertisement_interval=n,
            graceful_restart="helper" if odd else "restart",
            bfd=bfd,
        ),
        r.BgpNeighbour(
            vrf,
            "2001:db8::20",
            asn,
            (r.PeerFamily("ipv4", reflector_client=odd),),
            extended_next_hop=odd,
            timers=(60, 180),
            connect_retry=120,
            bfd=r.Bfd(),
        ),
        r.BgpNeighbour(vrf, "eth2", 65400 if odd else "external", plain, unnumbered=True, password=SECRET, bfd=bfd),
        r.BgpNeighbour(vrf, "callers", "external", plain, listen=(f"198.51.{100 + n}.0/24",), timers=(3, 9)),
        *(
            r.Redistribution(vrf, source, target, family, filter_policy(n) if odd else None, 3 + n)
            for family in both
            for source, target in (
                ("static", "bgp"),
                ("ospf", "bgp"),
                ("rip", "bgp"),
                ("bgp", "ospf"),
                ("bgp", "isis"),
                ("isis", "rip"),
            )
        ),
        r.Ospf(
            vrf,
            "ipv4",
            f"192.0.2.{1 + n}",
            odd,
            odd,
            True,
            odd,
            odd,
            (10 + n, 2000),
            (("0.0.0.1", f"192.0.2.{40 + n}"),),
        ),
        r.Ospf(vrf, "ipv6", f"192.0.2.{1 + n}", odd, odd),
        r.OspfLink(
            vrf,
            "eth3",
            f"0.0.0.{n}",
            "ipv4",
            "broadcast" if odd else "point-to-point",
            odd,
            10 + n,
            2 + n,
            1 + n,
            40 if odd else None,
            6 + n,
            key,
            bfd,
        ),
        r.OspfLink(
            vrf,
            "eth3",
            f"0.0.0.{n}",
            "ipv6",
            "broadcast" if odd else "point-to-point",
            odd,
            10 + n,
            2 + n,
            1 + n,
            40 if odd else None,
            6 + n,
            r.Key(f"{SECRET}{n}", "hmac-sha-256", 1 + n),
            bfd,
        ),
        r.OspfLink(vrf, "eth4", "0.0.0.0", hello=10, dead=40 + n),
        r.Isis(
            vrf,
            (f"49.000{n + 1}.1921.6800.0001.00",),
            "level-2" if odd else "level-1-2",
            odd,
            "wide" if odd else "narrow",
            None if odd else key,
            key,
            both[:odd],
            both,
            1400 + n,
            (500 + n, 900 + n),
            2 + n,
            odd,
            odd,
        ),
        r.IsisLink(vrf, "eth4", both[: 1 + odd], "level-2", odd, odd, 20 + n, 30 + n, 1 + n, 4 + n, odd, key, bfd),
        r.IsisLink(vrf, "eth3"),
        r.RipLink(vrf, f"eth{5 + n}", "ipv4", (5 + n, 30, 20), 2 + n, odd, key),
        r.RipLink(vrf, "eth5", "ipv6", (5 + n, 30, 20), 2 + n, odd),
        r.Vrrp("eth6", 5, (f"192.0.2.{50 + n}", "2001:db8::50"), 110 + n, 500 + 10 * n, odd, odd, vrf),
        r.Pim(
            vrf,
            ((f"192.0.2.{60 + n}", "239.0.0.0/8"),),
            (f"232.{n}.0.0/16",),
            (("192.0.2.61", f"192.0.2.{1 + n}"),),
            30 + n,
        ),
        r.PimLink(vrf, "eth7", 5 + n, 5 + n, 40 if odd else None, bfd),
        r.IgmpLink(vrf, "eth7", 2 + odd, 5 if odd else 60, ((f"239.1.1.{1 + n}", None), ("232.1.1.1", "192.0.2.70"))),
        r.RouterAdvertisement(
            "eth8",
            (r.AdvertisedPrefix("2001:db8:8::/64", odd, odd, (600 + n, 300)), r.AdvertisedPrefix("2001:db8:9::/64")),
            10 + n,
            100 + n,
            odd,
            odd,
            vrf,
        ),
    )


def mixture(rng):
    """Some of the items of `everything` and `evpn`, with each field from either of their variants."""
    asn, items = rng.choice((65000, 65000, 4200000000)), []
    for pair in zip(*(everything(None, n, asn) + evpn(n, asn) for n in (0, 1)), strict=True):
        names = [field.name for field in dataclasses.fields(pair[0])]
        if rng.random() < 0.7:
            items.append(type(pair[0])(**{name: getattr(rng.choice(pair), name) for name in names}))
    if not any(isinstance(item, r.Isis) for item in items):
        items = [one for one in items if not isinstance(one, r.IsisLink) and getattr(one, "target", "") != "isis"]
    return items


def evpn(n=0, asn=65000):
    """Bridged VNIs. One of the targets is the one that FRR would derive."""
    return (
        r.L2Vni(
            100,
            f"192.0.2.1:{1 + n}",
            (f"{asn % 65536}:100",),
            (f"{asn % 65536}:100", f"4200000000:{n}"),
            bool(n),
            not n,
        ),
        r.L2Vni(101 + n, "11:101", ("1:101",), ("1:101",)),
        r.L2Vni(110),
        r.PrivateVni(120),
        r.DuplicateDetection(bool(n), 6, 100),
        r.EvpnUplink(f"eth{1 + n}"),
    )
