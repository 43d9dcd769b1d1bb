"""Real daemons of both releases take every line, and show it as it was written: a commit reads its lines back."""

import pytest

from nvo3d.frr.apply.applier import Frr
from support.builders import routing_options
from support.builders.routing_plans import commit
from support.builders.translation import plan_of
from support.harness import frr_daemons
from support.harness.netns import Namespace

DAEMONS = ("bgpd", "ospfd", "isisd", "pimd")
EVERYWHERE = {
    "bgpd": (
        "bgp bestpath bandwidth ignore",
        "bgp suppress-fib-pending",
        "dampening",
        "neighbor 192.0.2.2 sender-as-path-loop-detection",
        "redistribute static metric 30",
        "set extcommunity bandwidth 10000",
        "set extcommunity bandwidth num-multipaths",
        "set extcommunity none",
    ),
    "ospfd": (
        "capability opaque",
        "graceful-restart\n",
        "graceful-restart helper enable",
        "max-metric router-lsa on-startup 60",
        "default-metric 40",
        "timers throttle lsa all 50",
        "area 0.0.0.1 filter-list prefix nvo3-areas-",
    ),
    "isisd": (
        "topology ipv6-unicast",
        "spf-delay-ietf init-delay 10 short-delay 100 long-delay 2000",
        "purge-originator",
        "domain-password md5 secret\n",
        "isis csnp-interval 20",
        "isis metric 16777214",
    ),
    "pimd": ("ssm prefix-list", "no ip pim bsm", "ip multicast boundary oil", "ip pim hello 5 20"),
}
NEWER = {
    "bgpd": (
        "neighbor 192.0.2.2 dampening",
        "addpath-tx-best-selected 1",
        "maximum-prefix 100",
        "set metric igp",
        "bgp bestpath aigp",
        "match community-limit 5",
        "set extended-comm-list",
    ),
    "ospfd": ("ip ospf prefix-suppression", "ip ospf authentication key-chain", "cryptographic-algorithm hmac-sha-256"),
    "isisd": ("set-overload-bit on-startup 60",),
}


def shown(daemons):
    return {daemon: daemons.show(daemon, "write terminal") for daemon in DAEMONS}


def settings(texts):
    """FRR cannot forget the empty block of a link that exists."""
    lines = (line for text in texts.values() for line in text.splitlines())
    return [line for line in lines if not line.startswith(("!", "exit", "interface "))]


@pytest.mark.parametrize(("release", "newer"), [("bookworm", False), ("trixie", True)])
def test_every_option_can_be_set_changed_and_removed(release, newer, tmp_path):
    plans = [plan_of(routing_options.everything(n, newer=newer)).routing for n in (0, 1, 0)]
    with Namespace() as namespace, frr_daemons.running(namespace, release, *DAEMONS) as daemons, namespace.entered():
        for number in (1, 2, 3):
            namespace.ip(
                f"link add eth{number} up type veth peer far{number}",
                f"address add 192.0.{number + 1}.1/24 dev eth{number}",
            )
        frr, before = Frr(tmp_path, daemons.run_dir), shown(daemons)
        for plan in plans:
            assert frr.drift(commit(frr, *plan.items)) == []
        texts = shown(daemons)
        for expected in (EVERYWHERE, NEWER) if newer else (EVERYWHERE,):
            assert [line for daemon, lines in expected.items() for line in lines if line not in texts[daemon]] == []
        commit(frr)
        assert settings(shown(daemons)) == settings(before)
