"""What is sent to FRR for a change, and in which order."""

from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr import changes
from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.lines import Line, holds_secret, parse, subject_name, undoings
from nvo3d.frr.render.core import render
from nvo3d.frr.render.frr_config import Dialect
from nvo3d.plan import routing as r
from nvo3d.plan.policy import Condition, Policy, PrefixRange, PrefixSet, Term
from support.builders.routing_plans import SECRET, commit, everything, evpn, filter_policy

BGP = r.Bgp(None, 65000, "192.0.2.1")
RED = r.L3Vni("red", 101, "1:1", ("1:1",), ("1:1",))


def configuration(*items, version=(8, 4)):
    return render(r.Routing(items), Dialect(version)).configuration


def compared(old, new):
    running, wanted = configuration(*old), configuration(*new)
    return changes.compare({**wanted, **running}, running, wanted, {}), running


def texts(steps):
    return [undoings(step.line)[0] if step.remove else step.line.text for step in steps]


def commands(old, new):
    return texts(changes.order(compared(old, new)[0], overwrite=True))


def demolition(old, new):
    difference, running = compared(old, new)
    return texts(changes.demolition(difference.extra, running))


def peer(*families, **settings):
    return r.BgpNeighbour(None, "192.0.2.2", 65001, families, **settings)


def test_a_deleted_vrf_loses_its_vni_and_then_its_own_bgp_instance_only():
    assert demolition([BGP, RED], [BGP]) == ["no vni 101", "no router bgp 65000 vrf red"]


def test_an_ospf_instance_goes_before_its_links():
    link = r.OspfLink(None, "eth1", "0.0.0.0")
    assert commands([r.Ospf(None, graceful_restart="helper"), link], [])[0] == "no router ospf"
    assert commands([r.Ospf(None), link], [])[0] == "no router ospf"


def test_the_header_of_a_bgp_instance_is_never_shortened():
    assert undoings(Line((), "router bgp 65000 vrf red")) == ["no router bgp 65000 vrf red"]


def test_a_changed_l3_vni_is_removed_before_it_is_added():
    assert demolition([BGP, RED], [BGP, replace(RED, vni=102)]) == ["no vni 101"]


def test_a_new_as_takes_down_what_depends_on_the_default_instance_first():
    leak = r.Leak("blue", "ipv4", ("red",))
    assert demolition([BGP, RED, leak], [replace(BGP, asn=1), RED, leak]) == [
        "no import vrf red",
        "no vni 101",
        "no router bgp 65000 vrf blue",
        "no router bgp 65000 vrf red",
        "no advertise-all-vni",
        "no router bgp 65000",
    ]


def test_a_vrf_gets_its_instance_and_targets_before_its_vni():
    sent = commands([BGP], [BGP, RED])
    assert sent[0] == "router bgp 65000 vrf red" and sent[-1] == "vni 101"


def test_a_new_value_replaces_the_old_with_no_removal():
    old, new = peer(password="a", timers=(3, 9)), peer(password="b", timers=(3, 9))
    assert commands([BGP, old], [BGP, new]) == ["neighbor 192.0.2.2 password b"]


def test_a_new_next_hop_and_a_new_target_come_before_the_old_ones_go():
    old = [BGP, r.StaticRoute(None, "10.0.0.0/8", "192.0.2.2"), r.L2Vni(1, imports=("1:1",))]
    new = [BGP, r.StaticRoute(None, "10.0.0.0/8", "192.0.2.3"), r.L2Vni(1, imports=("1:2",))]
    assert [text.startswith("no ") for text in commands(old, new)] == [False, False, True, True]


def test_a_family_is_active_only_while_its_filters_are_there():
    filtered = [BGP, peer(r.PeerFamily("ipv4", filter_policy(), filter_policy()))]
    assert commands([BGP, peer()], filtered)[-1] == "neighbor 192.0.2.2 activate"
    assert commands(filtered, [BGP, peer()])[0] == "no neighbor 192.0.2.2 activate"


def test_a_changed_policy_is_whole_before_it_is_used_and_the_old_one_goes_after():
    sent = commands(*([BGP, peer(r.PeerFamily("ipv4", filter_policy(n)))] for n in (0, 1)))
    (switch,) = [index for index, text in enumerate(sent) if "neighbor" in text]
    assert sent[:switch] and not any(text.startswith("no ") for text in sent[: switch + 1])
    assert sent[switch + 1 :] and all(text.startswith("no ") for text in sent[switch + 1 :])


def test_one_more_prefix_in_a_large_set_is_one_line():
    def plan(numbers):
        members = PrefixSet("big", tuple(PrefixRange(f"10.{n}.0.0/16") for n in numbers))
        return [BGP, peer(r.PeerFamily("ipv4", Policy("p", (Term("accept", (Condition("prefix", (members,)),)),))))]

    (line,) = commands(plan(range(1, 200)), plan(range(200)))
    assert line.endswith("permit 10.0.0.0/16")


@pytest.mark.parametrize("text", ["a b", "a\nrouter bgp 1", "a\0b", "a|", "pässword", "", "x" * 81, "a\tb"])
def test_a_password_that_frr_would_misread_is_refused_and_not_repeated(text):
    with pytest.raises(YangError, match="FRR takes a key of 1 to 80 printable ASCII") as refusal:
        configuration(BGP, peer(password=text))
    assert not text or text not in str(refusal.value)


def test_a_description_stays_one_harmless_line():
    lines = configuration(BGP, peer(description='x"\n no router bgp | include é\0'))
    assert [line.text for one in lines.values() for line in one if "description" in line.text] == [
        'neighbor 192.0.2.2 description x" no router bgp include'
    ]


def test_no_other_text_can_start_a_line_of_its_own():
    policy = Policy("a\nb", (Term("accept", (Condition("as-path", ("1\nno router bgp",)),)),))
    with pytest.raises(YangError, match="only printable ASCII"):
        configuration(BGP, peer(r.PeerFamily("ipv4", policy)))


@pytest.mark.parametrize("n", [0, 1])
def test_every_secret_is_masked_in_messages(n):
    items = everything(n=n)
    lines = [line for one in configuration(*items).values() for line in one if SECRET in line.text]
    assert len(lines) >= 7
    assert all(holds_secret(line) and SECRET not in str(line) for line in lines)
    assert SECRET not in repr(items)


def test_two_items_that_disagree_are_refused():
    with pytest.raises(YangError, match="contradicts"):
        configuration(BGP, peer(timers=(1, 3)), peer(timers=(2, 6)))


def test_the_order_of_items_does_not_matter():
    items = (*everything(), *everything("red"), *evpn(), RED)
    assert configuration(*items) == configuration(*reversed(items))


def test_from_release_10_mgmtd_holds_the_lines_of_zebra_and_staticd():
    items = BGP, RED, r.StaticRoute(None, "10.0.0.0/8")
    assert {subject.daemon for subject in configuration(*items)} == {"bgpd", "zebra", "staticd"}
    assert {subject.daemon for subject in configuration(*items, version=(10, 3))} == {"bgpd", "mgmtd"}


def test_the_names_that_ledgers_hold_stay_the_same():
    text = """router bgp 1 vrf red
 neighbor eth1 interface remote-as external
exit
router bgp 1
 address-family l2vpn evpn
  vni 7
   rd 1:1
  exit-vni
 exit-address-family
exit
!
vrf red
 vni 9
 ip route 10.0.0.0/8 blackhole
exit-vrf
interface eth1 vrf red
 ip router isis nvo3-red
 ip ospf cost 5
exit
"""
    assert {subject_name(line) for line in parse(text) if line.context} == {
        "bgp in red neighbor eth1",
        "bgp in default",
        "bgp in default vni 7",
        "vrf red vni",
        "vrf red ip route 10.0.0.0/8",
        "interface eth1 isis",
        "interface eth1 ip ospf",
    }


def test_a_node_needs_no_frr_until_something_is_to_be_routed(tmp_path):
    frr = Frr(tmp_path, tmp_path / "absent")
    assert frr.drift(commit(frr, r.L2Vni(1, "1:1"), RED)) == [] and not frr.restarted()
    with pytest.raises(YangError, match="zebra is not running; start FRR"):
        commit(frr, BGP)
