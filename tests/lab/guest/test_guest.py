"""The wiring that needs a guest kernel."""

from support.labs.lab import Host, Node, Router

NODE = """
link add bond1 type bond mode 802.3ad lacp_rate fast miimon 100
link set eth1 master bond1
link set eth2 master bond1
link set bond1 up
link add tagged link bond1 up type vlan id 10
address add 192.0.2.1/24 dev tagged
link set eth3 up
address add 198.51.100.1/24 dev eth3
link add outer link eth3 up type vlan protocol 802.1ad id 20
link add inner link outer up type vlan id 30
address add 203.0.113.1/24 dev inner
link set eth4 up
address add 198.18.0.1/30 dev eth4
"""


def test_bonded_tagged_and_routing_members_reach_a_node_before_and_after_its_reboot(lab):
    lab.build(
        Node("a", daemons=(), agent=False),
        Host("bonded", ("a:eth1", "a:eth2"), ("192.0.2.2/24",), vlans=(10,)),
        Host("untagged", ("a:eth3",), ("198.51.100.2/24",)),
        Host("qinq", ("a:eth3",), ("203.0.113.2/24",), vlans=(20, 30), outer_protocol="802.1ad"),
        Router("ce", "ip route 192.0.2.0/24 198.18.0.1\n", (), ("address add 198.18.0.2/30 dev eth1",)),
        links=[("a:eth4", "ce:eth1")],
    )
    for reboot in (False, True):
        if reboot:
            lab.reboot("a")
        lab.sh("a", "ip -batch -", NODE.lstrip())
        lab.assert_reaches(
            ("bonded", "192.0.2.1"), ("untagged", "198.51.100.1"), ("qinq", "203.0.113.1"), ("ce", "192.0.2.1")
        )
