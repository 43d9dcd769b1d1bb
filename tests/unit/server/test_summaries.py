"""The agent's short answers tell a client what the long ones do."""

import random
from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.session import Session
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, digest, edits, schema, tree, xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout import history
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import survey
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health import node_state
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health.change_scope import INSTANCES, VNIS
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import ownership
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy
from nvo3d.backend import DatastoreOnly
from support.builders import fabrics, random_trees
from support.builders.translation import instance, tree_of
from support.harness import in_process, paper_device

SUMMARY = "urn:nvo3:fabric:agent:summary"


class Wire:
    """A transport to a server in this process. An `old` one hides the summaries, as an agent of the first release."""

    def __init__(self, server, old=False):
        self.server, self.last = server, b""
        self.hello = [one for one in server.library.capabilities if not (old and one.startswith(SUMMARY))]

    def exchange(self, operation):
        assert SUMMARY not in operation or any(one.startswith(SUMMARY) for one in self.hello)
        self.last = self.server.answer(in_process.wrapped(operation))
        return self.last


@pytest.fixture
def server(tmp_path):
    return in_process.Server(tmp_path)


def read_like(server, held, likely, **options):
    """Both ways of reading, and the bytes of the short reply."""
    server.datastores.running.config = held
    wire = Wire(server, **options)
    session = Session(wire)
    tops = ownership.ownable_paths(session)
    return session.get_config(tops), session.get_config_like(tops, likely, digest.Digester().entries(likely)), wire.last


def plan_of(current, wanted):
    return survey.fingerprint(current, edits.apply(current, diff.diff(current, wanted, explicit=True)))


@pytest.mark.parametrize("seed", range(3))
def test_a_short_read_gives_the_same_configuration_and_the_same_plan(server, seed):
    chance, wanted = random.Random(seed), random_trees.unchecked(seed, 0.4)
    pieces = [*digest.parts(wanted), *digest.parts(random_trees.unchecked(seed + 100, 0.4))]
    held = digest.assembled(dict(chance.sample(pieces, len(pieces) * 2 // 3)))
    whole, short, _reply = read_like(server, held, wanted)
    assert whole and digest.Digester().of(short) == digest.Digester().of(whole)
    assert not diff.diff(short, whole, explicit=True)
    wanted = {top: content for top, content in wanted.items() if top in whole}
    assert plan_of(short, wanted) == plan_of(whole, wanted)


def test_only_what_differs_is_sent_and_an_older_agent_is_read_whole(server):
    held, wanted = (fabrics.trees(fabrics.load(fabrics.large(1, 1, count, 1)))["leaf1"] for count in (20, 21))
    whole, short, reply = read_like(server, held, wanted)
    assert short == whole
    assert reply.count(b"<network-instance>") == 1 and b"<vni-instance>" not in reply  # the VRF, which gains a member
    assert read_like(server, held, wanted, old=True)[1] == whole


@pytest.mark.parametrize("written_on_the_node", [True, False])
def test_a_written_default_that_overrides_is_not_taken_for_an_absent_one(server, written_on_the_node):
    plain = tree_of(instance("red", "L3VRF"))
    leaf = "inter-instance-policies/apply-policy/config/default-import-policy"
    entry = tree.put(tree.get(plain, INSTANCES)["red",], leaf, schema.find(f"/{INSTANCES}/{leaf}").default)
    written = tree.put(plain, INSTANCES, {("red",): entry})
    assert digest.Digester().of(written) == digest.Digester().of(plain)
    held, wanted = (written, plain) if written_on_the_node else (plain, written)
    assert read_like(server, held, wanted)[1] == held


@pytest.mark.parametrize(("old", "written_on_the_node"), [(False, True), (False, False), (True, False)])
def test_a_deploy_whose_only_change_is_such_a_default_is_due(server, old, written_on_the_node):
    policy = {"apply_policy": {"default_import_policy": "REJECT_ROUTE"}}
    raw = {"oc_network_instance": [{"name": "red", "inter_instance_policies": policy}]}
    plain, written = fabrics.load(), fabrics.load(fabrics.changed("fabric", {"nodes.leaf1.config": raw}))
    held, wanted = (written, plain) if written_on_the_node else (plain, written)
    server.datastores.running.config = fabrics.trees(held)["leaf1"]
    session = Session(Wire(server, old))
    status = history.status_of(session, held.owner)
    jobs = Deploy(held), Deploy(wanted)
    for job in jobs:
        job.paths("leaf1", session)
    assert [job.holds("leaf1", status) for job in jobs] == [True, False]
    before, after = survey.planned(jobs[1], "leaf1", session)
    assert after is not before


def config_with_password(password):
    return xml_codec.decode(xml_codec.parse(f"<config>{paper_device.key_chain(password)}</config>"))


def test_a_reader_cannot_test_a_guess_at_a_password(server):
    config = config_with_password
    assert b"unmatched" not in read_like(server, config("right"), config("right"))[2]
    server.peer.user = replace(server.peer.user, may_write=False)
    right, wrong = (read_like(server, config("right"), config(guess)) for guess in ("right", "wrong"))
    assert right == wrong and b"right" not in right[2] and right[0] == right[1]


def test_the_digests_alone_are_those_of_the_whole_status(server):
    fabric = fabrics.load()
    server.datastores.running.config = fabrics.trees(fabric)["leaf1"] | config_with_password("unowned")
    for old in (False, True):
        whole = history.status_of(Session(Wire(server, old)), fabric.owner)
        short = history.digests_of(Session(Wire(server, old)), fabric.owner)
        assert (short.digest, short.owned_digest) == (whole.digest, whole.owned_digest)
    assert whole.digest != whole.owned_digest != ownership.NOTHING


def test_a_hash_of_the_wrong_length_is_refused(server):
    assert server.rpc(f'<get-config-except xmlns="{SUMMARY}"><known>AAAA</known></get-config-except>')[1] == (
        "invalid-value"
    )


class Mesh(DatastoreOnly):
    """Forty VNIs with the same peers, but for one that is down, one that lacks a peer and one that has none."""

    def state(self, config, wanted):
        vnis = {(vni,): {"vni-id": vni, "status": "down" if vni == 2 else "up"} for vni in range(1, 41)}
        peers = {
            (vni, "192.0.2.100", peer): {"vni-id": vni, "source-ip": "192.0.2.100", "peer-ip": peer}
            for vni in range(1, 42)
            for peer in ("192.0.2.1", "192.0.2.2", "2001:db8::3")
            if vni != 4 and (vni, peer) != (3, "192.0.2.2")
        }
        routes = {
            (name,): {"name": name, "afts": _table("ipv4", v4) | _table("ipv6", "2001:db8::/64")}
            for name, v4 in (("default", "192.0.2.1/32"), ("red", "10.0.0.0/24"), ("blue", "10.1.0.0/24"))
        }
        return tree.put(
            tree.put(tree.put({}, VNIS, vnis), "ietf-nvo3-base:vni-peer-infos/peers/peer", peers), INSTANCES, routes
        )


def _table(family, prefix):
    unknown = "0.0.0.0/0" if family == "ipv4" else "::/0"
    entries = {(prefix,): {"prefix": prefix, "state": {"origin-protocol": "BGP"}}, (unknown,): {"prefix": unknown}}
    return {f"{family}-unicast": {f"{family}-entry": entries}}


@pytest.mark.parametrize("vnis", [True, False])
@pytest.mark.parametrize("routes", [(), ("default", "red", "gone")])
def test_the_gate_sees_the_same_in_a_summary_as_in_an_older_agents_state(tmp_path, vnis, routes):
    server = in_process.Server(tmp_path, Mesh())
    server.peer.user = replace(server.peer.user, may_write=False)
    new, old = Wire(server), Wire(server, old=True)
    seen, expected = (node_state.read(Session(wire), bgp=["default"], routes=routes, vnis=vnis) for wire in (new, old))
    assert seen == expected
    assert (seen.vnis.get(2), seen.remote_vteps.get(3)) == (
        ("down", {"192.0.2.1", "2001:db8::3"}) if vnis else (None,) * 2
    )
    assert seen.routes.get("red") == ({"10.0.0.0/24", "2001:db8::/64", "0.0.0.0/0", "::/0"} if routes else None)
    assert new.last.count(b"<peer>") == 11 * vnis
