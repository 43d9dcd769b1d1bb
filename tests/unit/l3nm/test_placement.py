from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import placement
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import validation
from support.builders.l3vpn import access, definitions, node, protocol, service, tree_of


def chain(name):
    return {"name": name, "key": [{"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": name}}]}


def signed(name):
    bgp = protocol("bgp", peer_as=1, authentication={"enable": True, "keying_material": {"md5_keychain": name}})
    return access("eth1", routing_protocols=[bgp])


def config():
    return tree_of(
        service("a", node("pe1", signed("one")), node("192.0.2.2")),
        service("b", node("pe2", signed("two")), {"vpn_node_id": "pe3"}),
        l3nm_vpn_profile=definitions(network_element=[{"ne_id": "192.0.2.2", "host": "pe2"}]),
        ietf_key_chain=[chain("one"), chain("two")],
    )


def test_a_host_is_named_by_its_element_its_ne_id_or_its_node_id():
    assert placement.hosts(config()) == {"pe1": ["a"], "pe2": ["a", "b"], "pe3": ["b"]}


def test_a_host_gets_its_own_services_and_no_keys_of_others():
    wanted = placement.config_for(config(), "pe1")
    validation.validate(wanted)
    sent = catalog.to_config(wanted)
    assert [one["vpn_id"] for one in sent["l3nm_vpn_service"]] == ["a"]
    assert sent["ietf_key_chain"] == [chain("one")]


def test_a_host_that_no_service_names_gets_nothing():
    assert placement.config_for(config(), "pe9") == {}
