import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.checks import check_services
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from support.builders.l3vpn import access, definitions, node, protocol, service, tree_of

ALIASES = definitions(
    network_element=[
        {"ne_id": "192.0.2.9", "host": "pe1", "interface_alias": [{"interface_id": "1/1/1", "name": "eth1"}]}
    ]
)


def faults(*services, partial=False):
    try:
        check_services(tree_of(*services, validate=False, l3nm_vpn_profile=ALIASES), partial=partial)
    except YangError as error:
        return [str(fault) for fault in error.faults]
    return []


def lag(name, *members):
    return access(name, connection={"lag_interface": {"member_link_list": [{"name": one} for one in members]}})


def test_a_profile_of_another_service_is_refused_unless_the_device_may_have_it():
    services = service("a", profiles={"gold": {}}), service("b", node("pe1", profile="gold"))
    (fault,) = faults(*services)
    assert "vpn-service[vpn-id='b']" in fault
    assert fault.endswith("profile gold belongs to service a; define it in service b")
    assert faults(*services, partial=True) == []


def test_an_access_cannot_use_a_profile_that_its_node_has_not_activated():
    (fault,) = faults(service("a", node("pe1", access("eth1", vpn_instance_profile="p")), profiles={"p": {}}))
    assert "profile p is not active on this node" in fault


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (
            node("pe1", access("eth1", vlan=5)),
            node("pe1", access("eth1", vlan=5)),
            "eth1 VLAN 5 on pe1 is already used",
        ),
        (
            node("pe1", access("eth1")),
            node("pe1", access("eth1")),
            "eth1 on pe1 is already used by access eth1 of service a",
        ),
        (node("pe1", access("eth1")), node("192.0.2.9", access("1/1/1")), "eth1 on pe1 is already used"),
        (node("pe1", lag("bond1", "eth1")), node("pe1", lag("bond2", "eth1")), "already a member of bond1"),
        (node("pe1", access("eth1", vlan=5)), node("pe1", lag("bond1", "eth1")), "is a member of bond1; name the LAG"),
    ],
)
def test_a_port_and_vlan_used_twice_is_refused(first, second, message):
    (fault,) = faults(service("a", first), service("b", second))
    assert message in fault


def test_other_vlans_and_other_nodes_do_not_clash():
    first = service("a", node("pe1", access("eth1"), access("eth1", vlan=5)))
    assert faults(first, service("b", node("pe1", access("eth1", vlan=6)), node("pe2", access("eth1", vlan=5)))) == []


def test_partial_accesses_clash_only_where_they_spell_out_port_and_vlan():
    assert faults(*(service(name, node("pe1", access("eth1"))) for name in "ab"), partial=True) == []
    assert len(faults(*(service(name, node("pe1", access("eth1", vlan=5))) for name in "ab"), partial=True)) == 1


def customer(text):
    return {"address": [{"address_id": "1", "customer_address": text}]}


def pool(start, end):
    return {"customer_addresses": [{"pool_id": "1", "start_address": start, "end_address": end}]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ipv4": customer("192.0.2.200")}, "customer-address: 192.0.2.200 is outside 192.0.2.0/28"),
        ({"ipv6": customer("2001:db8:1::2")}, "is outside 2001:db8::/64"),
        ({"ipv4": customer("192.0.2.5")}, "the provider's own local-address"),
        ({"ipv4": customer("192.0.2.15")}, "network or broadcast address"),
        ({"ipv4": pool("192.0.2.8", "192.0.2.99")}, "end-address: 192.0.2.99 is outside"),
        ({"ipv4": pool("192.0.2.9", "192.0.2.8")}, "is below start-address"),
        ({"ipv4": pool("192.0.2.2", "192.0.2.8")}, "holds 192.0.2.5"),
        ({"routing_protocols": [protocol("vrrp", virtual_ip_address=["192.0.2.77"])]}, "192.0.2.77 is outside"),
    ],
)
@pytest.mark.parametrize("partial", [False, True])
def test_an_address_that_cannot_work_on_the_link_is_refused(options, message, partial):
    (fault,) = faults(
        service("a", node("pe1", access("eth1", "192.0.2.5/28", "2001:db8::1/64", **options))), partial=partial
    )
    assert message in fault


def test_both_ends_of_a_31_and_link_local_customers_are_usable():
    site = access("eth1", "192.0.2.1/31", "2001:db8::1/64", ipv4=customer("192.0.2.0"), ipv6=customer("fe80::2"))
    assert faults(service("a", node("pe1", site))) == []


def test_a_qinq_tag_that_is_no_vlan_id_is_refused():
    qinq = {"encapsulation": {"type": "qinq", "qinq": {"svlan_id": 4095, "cvlan_id": 4094}}}
    (fault,) = faults(service("a", node("pe1", access("eth1", connection=qinq))))
    assert fault.endswith("svlan-id: a VLAN id is from 1 to 4094")
