"""Our files for Nokia's reference designs, compared leaf by leaf with Nokia's own configurations."""

import re
from pathlib import Path

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux import cli, releases
from support.builders import fabrics, switch_fabrics
from support.oracles import srlinux, srlinux_policies

HERE = Path(__file__).parent
IBGP = {"overlay.control_plane": "ibgp", "tenants.vrf1.external": None}
OSPF = {"underlay.protocol": "ospf", "overlay.asn": 65500, "nodes.spine1.asn": None, "nodes.spine2.asn": None}
# Each sample's name, less its node: the design that describes it, and our changes to that.
DESIGNS = {
    "24.10.2-unnumbered-ebgp": ("three-stage", {}, ["leaf1", "leaf5", "spine1"]),
    "25.3.2-ebgp-ibgp": ("three-stage", IBGP | {"overlay.asn": 65000}, ["leaf5", "spine1"]),
    "25.3.2-ospf-ibgp": ("three-stage", IBGP | OSPF, ["leaf5", "spine1"]),
    "25.3.2-collapsed": ("collapsed-spine", {}, ["spine1"]),
}
SAMPLES = [f"{design}-{node}" for design, (_, _, nodes) in DESIGNS.items() for node in nodes]
DIFFERENCES = yaml.safe_load((HERE / "differences.yml").read_text())


def release_of(sample):
    return releases.running(sample).name


def our_xml(sample):
    design, _, node = sample.rpartition("-")
    file, changes, _ = DESIGNS[design]
    document = fabrics.changed(yaml.safe_load((HERE / "designs" / f"{file}.yml").read_text()), changes)
    config = switch_fabrics.configuration(fabrics.load(document), node, release_of(sample))
    return xml_codec.encode(config, releases.named(release_of(sample)).root)


def leaves(content, above=""):
    """One line for each leaf, and for each entry or container with nothing else in it."""
    for member, value in content.items():
        here = f"{above} {member.rpartition(':')[2]}".strip()
        if isinstance(value, dict):
            yield from leaves(value, here) if value else [here]
        elif isinstance(value, list) and isinstance(value[0], dict):
            for entry in value:
                key, *others = entry
                named = f"{here} {bare(entry[key])}"
                yield from leaves({name: entry[name] for name in others}, named) if others else [named]
        else:
            yield f"{here} {bare(value)}".strip()


def bare(value):
    if isinstance(value, list):
        return " ".join(bare(one) for one in value if one is not None)
    return re.sub(r"^srl_nokia[\w-]*:", "", str(value).lower() if isinstance(value, bool) else str(value))


def with_neutral_names(lines):
    """Names and indexes that mean nothing outside the switch are replaced by what they stand for."""
    text = "".join(f"{line}\n" for line in lines)
    for index, vni in re.findall(r"vxlan-interface (\d+) ingress vni (\d+)", text):
        text = re.sub(rf"(vxlan0 vxlan-interface |vxlan0\.){index}\b", rf"\1<VNI {vni}>", text)
    for instance, index in re.findall(r"network-instance (macvrf-\S+) interface irb0\.(\d+)", text):
        text = re.sub(rf"(irb0 subinterface |irb0\.){index}\b", rf"\1<{instance}>", text)
    for name, lag in re.findall(r"ethernet-segment (\S+) interface (lag\d+)", text):
        text = text.replace(f"ethernet-segment {name} ", f"ethernet-segment <{lag}> ")
    for name, hop in re.findall(r"next-hop-groups group (\S+) nexthop 0 ip-address (\S+)", text):
        text = text.replace(f"group {name}", f"group <{hop}>")
    text = re.sub(r"group (bgpgroup-\S+|underlay|fabric)\b", "group <underlay>", text)
    text = re.sub(r"ospf instance \S+", "ospf instance <underlay>", text)
    return set(text.splitlines())


@pytest.fixture(scope="module")
def configs():
    """For each sample, Nokia's configuration and ours."""
    found = {}
    for release in releases.RELEASES:
        samples = [sample for sample in SAMPLES if release_of(sample) == release]
        texts = [text for one in samples for text in (srlinux.sample(f"derived/{one}.xml"), our_xml(one))]
        read = srlinux.without_defaults(release, *texts)
        found |= {
            sample: {"nokia": nokia, "ours": ours}
            for sample, nokia, ours in zip(samples, read[::2], read[1::2], strict=True)
        }
    return found


@pytest.fixture(scope="module")
def compared(configs):
    return {
        sample: {side: with_neutral_names(leaves(config)) for side, config in sides.items()}
        for sample, sides in configs.items()
    }


def differing(sides):
    yield from (("nokia", line) for line in sorted(sides["nokia"] - sides["ours"]))
    yield from (("ours", line) for line in sorted(sides["ours"] - sides["nokia"]))


def explains(pattern, line):
    return re.search(rf"(^| )({pattern})$", line)


def reasons_for(sample, side, line):
    return [
        one["reason"]
        for one in DIFFERENCES
        if one.get("in", "") in sample and any(explains(pattern, line) for pattern in one.get(side, ()))
    ]


@pytest.mark.parametrize("sample", SAMPLES)
def test_each_difference_from_nokias_configuration_has_a_reason(compared, sample):
    sides = compared[sample]
    assert [f"{side}: {line}" for side, line in differing(sides) if not reasons_for(sample, side, line)] == []
    assert len(sides["nokia"] & sides["ours"]) > 40


def test_each_listed_difference_exists(compared):
    found = [(sample, side, line) for sample, sides in compared.items() for side, line in differing(sides)]
    stale = [
        pattern
        for one in DIFFERENCES
        for wanted in ("nokia", "ours")
        for pattern in one.get(wanted, ())
        if not any(
            one.get("in", "") in sample and side == wanted and explains(pattern, line) for sample, side, line in found
        )
    ]
    assert stale == []


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_policies_take_and_send_the_routes_that_nokias_do(configs, sample):
    nokia, ours = (dict(verdicts(configs[sample][side])) for side in ("nokia", "ours"))
    assert ours == nokia
    assert set(ours.values()) == ({"accept"} if "ospf" in sample else {"accept", "reject"})


def verdicts(config):
    """What each BGP group does with each kind of route that it can meet."""
    default = next(one for one in config["srl_nokia-network-instance:network-instance"] if one["name"] == "default")
    bgp = default["protocols"]["srl_nokia-bgp:bgp"]
    learnt = {"protocol": "bgp", "prefix": "192.0.2.99/32"}
    own = [{"protocol": "local", "prefix": prefix} for prefix in (f"{bgp['router-id']}/32", "198.18.0.0/31")]
    for group in bgp["group"]:
        families = {bare(one["afi-safi-name"]) for one in group["afi-safi"] if one["admin-state"] == "enable"}
        routes = [{"evpn": kind} for kind in range(1, 6) if "evpn" in families]
        routes += [learnt] * ("ipv4-unicast" in families)
        for way, offered in (("import", routes), ("export", routes + own * ("ipv4-unicast" in families))):
            for route in offered:
                action = srlinux_policies.action(config, group[f"{way}-policy"][0], route)
                yield (group["group-name"] == "overlay", way, str(route)), action["policy-result"]


@pytest.mark.parametrize("sample", SAMPLES)
def test_our_commands_for_nokias_configuration_are_nokias_own_lines(sample):
    root = releases.named(release_of(sample)).root
    elements = xml_codec.parse(f"<x>{srlinux.sample(f'derived/{sample}.xml')}</x>")
    ours = list(cli.lines(root, xml_codec.decode(elements, root, on_fault=lambda unknown: None)))
    theirs = [f"{line} " for line in srlinux.sample(f"config/{sample}.cli").splitlines()]
    assert len(ours) > 100
    # An entry whose settings our tables lack is the start of one of their lines.
    assert [line for line in ours if not any(one.startswith(f"{line} ") for one in theirs)] == []
