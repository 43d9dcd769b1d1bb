import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import checks, states
from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import RESOURCES, to_config, to_tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import options, secrets
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.difference import difference

PEERS = [{"peer_ip": "192.0.2.2", "out_vni_id": 5}, {"peer_ip": "192.0.2.3"}]
ONE = {"vni_id": 1, "source_nve": "nve1", "protocol_bgp": True, "static_ipv4_peers": PEERS}
TWO = {"vni_id": 2, "source_nve": "nve1"}
OTHER = {"vni_id": 1, "source_nve": "nve2"}
PORT, NVE = {"name": "eth1", "type": "ethernetCsmacd"}, {"name": "nve1", "nve_ip": "192.0.2.1"}


def run(name, state, config, current, **more):
    reader = options.Reader(selector=state == "deleted")
    request = states.Request.read(reader, state, {RESOURCES[name]: (config, "config")})
    return to_config(request.applied_to(to_tree(current), **more))


def chain(secret):
    return [{"name": "c", "key": [{"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": secret}}]}]


@pytest.mark.parametrize(
    ("state", "config", "expected"),
    [
        ("merged", [OTHER], [ONE | OTHER, TWO]),
        ("replaced", [OTHER], [OTHER, TWO]),
        ("overridden", [OTHER], [OTHER]),
        ("overridden", [], []),
        ("deleted", None, []),
        ("deleted", [], [ONE, TWO]),
        ("deleted", [{"vni_id": 1}, {"vni_id": 9}], [TWO]),
        ("deleted", [{"vni_id": 1, "statistic": {"enable": None}}], [ONE, TWO]),
        ("deleted", [{"vni_id": 1, "protocol_bgp": True, "static_ipv4_peers": []}], [TWO | {"vni_id": 1}, TWO]),
        (
            "deleted",
            [{"vni_id": 1, "static_ipv4_peers": [{"peer_ip": "192.0.2.2", "out_vni_id": 5}, {"peer_ip": "192.0.2.3"}]}],
            [ONE | {"static_ipv4_peers": [{"peer_ip": "192.0.2.2"}]}, TWO],
        ),
    ],
)
def test_each_state_gives_the_conventional_result(state, config, expected):
    after = run("nvo3_vni_instance", state, config, {"nvo3_vni_instance": [ONE, TWO]})
    assert after.get("nvo3_vni_instance", []) == expected


@pytest.mark.parametrize(("state", "config"), [("overridden", []), ("deleted", None)])
def test_the_two_interface_modules_leave_each_other_alone(state, config):
    current = {"ietf_interface": [PORT], "nvo3_nve": [NVE]}
    assert run("nvo3_nve", state, config, current) == {"ietf_interface": [PORT]}
    assert run("ietf_interface", state, config, current) == {"nvo3_nve": [NVE]}


def test_a_port_is_not_turned_into_an_nve():
    with pytest.raises(YangError, match="belongs to ietf_interface"):
        run("nvo3_nve", "merged", [{"name": "eth1"}], {"ietf_interface": [PORT]})


def test_an_openconfig_entry_is_deleted_by_its_key():
    current = {"oc_interface": [PORT | {"mtu": 9000}]}
    assert run("oc_interface", "deleted", [{"name": "eth1"}], current) == {}
    assert run("oc_interface", "deleted", [{"name": "eth1", "mtu": 9000}], current) == {"oc_interface": [PORT]}


def test_replaced_in_a_container_keeps_the_entries_that_are_not_named():
    def policies(**statements):
        listed = [{"name": name, "statements": [{"name": one}]} for name, one in statements.items()]
        return [{"policy_definitions": listed}]

    current = {"oc_routing_policy": policies(a="old", b="old")}
    assert run("oc_routing_policy", "replaced", policies(a="new"), current)["oc_routing_policy"] == policies(
        a="new", b="old"
    )
    assert run("oc_routing_policy", "overridden", policies(a="new"), current)["oc_routing_policy"] == policies(a="new")


def test_false_removes_an_empty_leaf():
    instance = {"vxlan_id": 1, "mac": "02:00:00:00:00:01"}
    current = {"vxlan_instance": [instance | {"map_type_mac": True}]}
    assert run("vxlan_instance", "merged", [{"vxlan_id": 1, "map_type_mac": False}], current) == {
        "vxlan_instance": [instance]
    }


def test_a_masked_secret_keeps_the_one_on_the_device():
    current = {"ietf_key_chain": chain("hunter2")}
    assert run("ietf_key_chain", "overridden", chain(secrets.MASK), current) == current
    with pytest.raises(YangError, match="the device has none"):
        run("ietf_key_chain", "merged", chain(secrets.MASK), {})


def test_on_create_leaves_a_hashed_secret_alone():
    hashed, plain = {"ietf_key_chain": chain("$9$abc")}, chain("hunter2")
    assert run("ietf_key_chain", "replaced", plain, hashed, keep_secrets=True) == hashed
    assert run("ietf_key_chain", "replaced", plain, {}, keep_secrets=True) == {"ietf_key_chain": plain}


def test_a_diff_shows_that_a_secret_changed_but_not_the_secret():
    shown = difference(*(to_tree({"ietf_key_chain": chain(secret)}) for secret in ("hunter2", "hunter3")))
    assert shown["before"] != shown["after"]
    assert "hunter" not in str(shown)


def test_every_fault_in_the_options_is_reported_with_its_place():
    entries = [{"vni_id": 1, "sourc_nve": "a", "static_ipv4_peers": [{"peer_ip": "x"}, {}]}, TWO, TWO]
    with pytest.raises(YangError) as raised:
        to_tree({"nvo3_vni_instance": entries, "nvo3_nves": [], "ietf_key_chain": chain("a\0secret")})
    assert str(raised.value).splitlines() == [
        "config.nvo3_nves: is not a resource module; did you mean nvo3_nve?",
        "config.nvo3_vni_instance[1].sourc_nve: unknown option; did you mean source_nve?",
        "config.nvo3_vni_instance[1].static_ipv4_peers[0].peer_ip: 'x' is not an IPv4 address",
        "config.nvo3_vni_instance[1].static_ipv4_peers[1]: peer_ip must be given",
        "config.nvo3_vni_instance[2]: is given twice; entries are told apart by vni_id",
        "config.ietf_key_chain[c].key[1].key_string.keystring: the value has a control character, "
        "which XML cannot carry",
    ]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"nvo3_vni_instance": [TWO | {"mcast_groups": [{"mcast_ip": "192.0.2.9"}]}]}, "not a multicast group"),
        ({"vxlan_instance": [{"vxlan_id": 1, "multicast_ip": "192.0.2.9"}]}, "not a multicast group"),
        (
            {
                "vxlan_instance": [
                    {"vxlan_id": 1, "multicast_ip": "233.252.0.1", "map_vlan": [{"vlan_id": 1}, {"vlan_id": 2}]}
                ]
            },
            "takes one VLAN",
        ),
        (
            {"nvo3_network_instance": [{"name": name, "l3vpn": {"vnis": [{"vni_id": 1}]}} for name in "ab"]},
            "already bound to the network instance a",
        ),
        (
            {
                "oc_network_instance": [
                    {
                        "name": "red",
                        "type": "L3VRF",
                        "inter_instance_policies": {
                            "import_export_policy": {"import_route_target": ["route-origin:1:1"]}
                        },
                    }
                ]
            },
            "not a route target",
        ),
    ],
)
def test_what_the_schema_lets_through_is_refused(config, cause):
    (fault,) = checks.faults(to_tree(config), whole_entries=True)
    assert cause in fault.message


def test_faults_that_the_device_already_has_do_not_block_a_change():
    current = to_tree({"nvo3_vni_instance": [{"vni_id": 1}]})
    assert checks.new_faults(current, to_tree({"nvo3_vni_instance": [{"vni_id": 1}, TWO]})) == []
    assert len(checks.new_faults(current, to_tree({"nvo3_vni_instance": [{"vni_id": 1}, {"vni_id": 2}]}))) == 1
