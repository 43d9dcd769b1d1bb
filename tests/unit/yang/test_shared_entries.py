"""The short cuts for what has not changed give the same results as the long way."""

import random

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog, checks, states
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, edits, options, secrets, tree, xml_codec
from support.builders import random_trees

INTERFACES = "ietf-interfaces:interfaces/interface"
IANA, NVO3 = "urn:ietf:params:xml:ns:yang:iana-if-type", "urn:ietf:params:xml:ns:yang:ietf-nvo3-base"


def decode(xml, known):
    faults = []
    return xml_codec.decode(xml_codec.parse(xml), on_fault=faults.append, known=known), faults


def interfaces(entries, prefix_is=NVO3):
    namespace = "urn:ietf:params:xml:ns:yang:ietf-interfaces"
    listed = "".join(f"<interface>{entry}</interface>" for entry in entries)
    return f'<data xmlns:p="{prefix_is}"><interfaces xmlns="{namespace}">{listed}</interfaces></data>'


def test_a_second_read_shares_just_the_entries_that_are_the_same():
    known = {}
    first, second = (
        tree.get(decode(interfaces(["<name>a</name>", f"<name>b</name><enabled>{on}</enabled>"]), known)[0], INTERFACES)
        for on in ("true", "false")
    )
    assert first["a",] is second["a",]
    assert (first["b",]["enabled"], second["b",]["enabled"]) == (True, False)


def test_each_read_reports_its_faults_and_heeds_its_own_prefixes():
    known = {}
    faulty = interfaces(["<name>a</name><enabled>maybe</enabled>", "<name>b</name>", "<name>b</name>"])
    nve = ["<name>a</name><type>p:Nve</type>"]
    for xml in (faulty, faulty, interfaces(nve), interfaces(nve, IANA)):
        assert decode(xml, known) == decode(xml, None)
    assert len(decode(faulty, known)[1]) == 2


def test_random_trees_read_the_same_and_lose_every_secret():
    known, found = {}, 0
    for seed in (0, 1, 0):
        config = random_trees.valid(seed)
        assert decode(f"<data>{xml_codec.encode(config)}</data>", known) == (config, [])
        found += len(secrets.values(config))
        assert secrets.values(secrets.hide(config)) == secrets.values(secrets.mask(config)) == set()
    assert found


def test_new_faults_are_those_that_a_whole_validation_adds():
    added = 0
    for seed in range(3):
        chance, current = random.Random(seed), random_trees.unchecked(seed, 0.3)
        old = set(checks.faults(current, whole_entries=True))
        for path in chance.sample([path for path, _ in tree.walk(current) if path.node.mandatory], 3):
            wanted = edits.remove(current, [path] * (not path.node.is_key))
            expected = [fault for fault in checks.faults(wanted, whole_entries=True) if fault not in old]
            assert checks.new_faults(current, wanted) == expected
            added += len(expected)
    assert added


def test_replacing_an_entry_by_one_with_another_order_is_a_change():
    def service(*rules):
        access = {"id": "a", "service": {"qos": {"qos_classification_policy": [{"id": rule} for rule in rules]}}}
        return [{"vpn_id": "v", "vpn_nodes": [{"vpn_node_id": "n", "vpn_network_accesses": [access]}]}]

    current = catalog.to_tree({"l3nm_vpn_service": service("x", "y")})
    given = {catalog.RESOURCES["l3nm_vpn_service"]: (service("y", "x"), "config")}
    assert diff.diff(current, states.Request.read(options.Reader(), "replaced", given).applied_to(current))
