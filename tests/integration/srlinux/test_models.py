"""libyang, with Nokia's models, judges what we write."""

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import build
from support.builders import fabrics, switch_fabrics
from support.oracles import srlinux

RELEASES = ["24.10", "25.3"]
PROVIDER = "tenants.inet.external.0"
# The examples whose design a switch supports, and what must go from each to put it on switches alone.
SUPPORTED = {
    "fabric": {},
    "ospf-ibgp": {},
    "pods": {},
    "internet": dict.fromkeys(
        [
            *(f"tenants.{name}.leak_from" for name in ("red", "blue", "inet")),
            *(f"{PROVIDER}.{key}" for key in ("summaries", "host_routes", "bgp.1.local_asn")),
            *(f"{PROVIDER}.bgp.0.{key}" for key in ("local_asn", "accept", "announce", "max_prefixes")),
        ]
    ),
    "workloads": dict.fromkeys(
        [
            "bonds.server1.fallback",
            *(f"tenants.red.networks.{name}.router_advertisements" for name in ("web", "vpn")),
            *("tenants.red.networks.k8s.bgp", "tenants.red.networks.vpn.routes"),
        ]
    ),
    "servers": {"nodes.leaf1.drained": True},
    "back-to-back": {"nodes.leaf2.config": None},
    "border": dict.fromkeys(
        [
            "tenants.red.leak_from",
            "tenants.shared.leak_from",
            "tenants.red.loopbacks",
            "tenants.red.networks.web.dhcp_relay",
        ]
    ),
}


def random_fabrics(release, seeds):
    documents = (switch_fabrics.RandomFabric(seed).document for seed in seeds)
    return [text for document in documents for text in switch_fabrics.xml(fabrics.load(document), release)]


@pytest.mark.parametrize("release", RELEASES)
def test_libyang_accepts_every_example_design(release):
    documents = [fabrics.changed(switch_fabrics.on_switches(name), changes) for name, changes in SUPPORTED.items()]
    documents.append(switch_fabrics.on_switches("centralized", ["spine"]))
    documents += [switch_fabrics.over_hypervisors(), switch_fabrics.over_hypervisors(unmanaged_spine=True)]
    texts = [text for document in documents for text in switch_fabrics.xml(fabrics.load(document), release)]
    assert len(texts) > 25
    assert srlinux.faults(release, *texts) == ""


@pytest.mark.parametrize("release", RELEASES)
def test_libyang_accepts_random_fabrics(release):
    assert srlinux.faults(release, *random_fabrics(release, range(20))) == ""


@pytest.mark.soak
@pytest.mark.parametrize("release", RELEASES)
def test_libyang_accepts_many_random_fabrics(release):
    assert srlinux.faults(release, *random_fabrics(release, range(20, 400))) == ""


def test_each_built_file_is_for_its_own_release_and_no_other(tmp_path):
    build.run(switch_fabrics.mixed(), tmp_path)
    default, older = ((tmp_path / name).read_text() for name in ("leaf1.xml", "leaf2.xml"))
    assert srlinux.faults("25.3", default) == srlinux.faults("24.10", older) == ""
    assert "maximum-paths" in srlinux.faults("25.3", older)
