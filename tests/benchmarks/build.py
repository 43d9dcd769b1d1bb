"""`build` against pyavd, and against itself at ten times the size: `python tests/benchmarks/build.py`.

Ours is a whole ansible-playbook run that writes every node's file and the report. pyavd is a plain Python process that
validates its input and writes every node's structured configuration; rendering EOS text is left out, in its favour.
It is installed in a virtual environment of its own under tests/output/.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import yaml

from support.builders import fabrics
from support.harness import meter

PYAVD = "pyavd==6.4.0"
PEER = """
import json, sys
from pathlib import Path
import pyavd

shared, types = json.loads(Path(sys.argv[1]).read_text())
inputs = {}
for name, kind in types.items():
    result = pyavd.validate_inputs({**shared, "type": kind})
    assert result.validated_data is not None, result.validation_result.violations
    inputs[name] = result.validated_data
facts = pyavd.get_avd_facts(inputs)
for name in types:
    config = pyavd.get_device_structured_config(name, inputs[name], facts)._as_dict()
    assert types[name] == "spine" or (len(config["vlans"]), len(config["vrfs"])) == (200, 21), name
    Path(sys.argv[2], f"{name}.json").write_text(json.dumps(config))
"""


def as_avd(document):
    """The same nodes, cables, VRFs and networks: eBGP on unnumbered links, with symmetric IRB."""
    spines, leaves = ([node for node in document["nodes"] if node["role"] == role] for role in ("spine", "leaf"))
    uplinks = {
        "uplink_switches": [spine["name"] for spine in spines],
        "uplink_interfaces": [f"Ethernet{spine['id']}" for spine in spines],
    }
    pools = {"loopback_ipv4_pool": document["pools"]["loopback"], "vtep_loopback_ipv4_pool": document["pools"]["vtep"]}
    vrfs = [
        {
            "name": tenant["name"],
            "vrf_vni": tenant["vni"],
            "vrf_id": number,
            "svis": [
                {"id": network["vni"] - 10000, "name": network["name"], "ip_address_virtual": network["gateways"][0]}
                for network in tenant["networks"]
            ],
        }
        for number, tenant in enumerate(document["tenants"], 1)
    ]
    shared = {
        "fabric_name": document["name"],
        "underlay_rfc5549": True,
        "spine": {
            "defaults": {"bgp_as": "4200000000", "loopback_ipv4_pool": pools["loopback_ipv4_pool"]},
            "nodes": [{"name": spine["name"], "id": spine["id"]} for spine in spines],
        },
        "l3leaf": {
            "defaults": {**pools, **uplinks, "virtual_router_mac_address": "00:00:5e:00:01:01"},
            "nodes": [
                {
                    "name": leaf["name"],
                    "id": leaf["id"],
                    "bgp_as": str(4200000000 + leaf["id"]),
                    "uplink_switch_interfaces": [f"Ethernet{number}"] * len(spines),
                }
                for number, leaf in enumerate(leaves, 1)
            ],
        },
        "tenants": [{"name": "all", "mac_vrf_vni_base": 10000, "vrfs": vrfs}],
    }
    return shared, {node["name"]: "spine" if node in spines else "l3leaf" for node in document["nodes"]}


def with_more_keys(document):
    """The same fabric with the keys for servers and the edge, which pyavd is not asked for."""
    leaves = [node for node in document["nodes"] if node["role"] == "leaf"]
    leaves[-1]["role"] = "hypervisor"
    for leaf in leaves:
        leaf["platform"] = "linux"
    document["bonds"] = [{"name": "server", "id": 1, "ports": ["leaf1:eth9", "leaf2:eth9"], "fallback": True}]
    for t, tenant in enumerate(document["tenants"], 1):
        tenant["id"] = t
        for n, network in enumerate(tenant["networks"], 1):
            network["gateways"].append(f"2001:db8:{t}:{n}::1/64")
            network |= {"id": 100 * t + n, "bridge": f"t{t}n{n}", "arp_suppression": bool(n % 2)}
            network["router_advertisements"] = "slaac"
        tenant["networks"][0]["routes"] = [{"prefix": f"172.16.{t}.0/24", "next_hop": f"10.{t}.1.9"}]
        tenant["networks"][1]["bgp"] = [{"neighbors": f"10.{t}.2.0/24", "asn": 65200, "accept": [f"172.17.{t}.0/24"]}]
        neighbor = {"neighbor": f"192.0.2.{4 * t + 2}", "asn": 64999, "local_asn": 64500, "max_prefixes": 100}
        neighbor |= {"accept": ["0.0.0.0/0"], "announce": [f"10.{t}.0.0/16"]}
        outside = {"port": f"leaf1:eth{10 + t}", "addresses": [f"192.0.2.{4 * t + 1}/30"], "bgp": [neighbor]}
        tenant["external"] = [outside | {"summaries": [f"10.{t}.0.0/16"], "host_routes": False}]
    bench = {"name": "bench", "vni": 20100, "vlan": 100, "count": 2, "trunks": ["server"]}
    document["tenants"].append({"name": "flat", "networks": [bench]})
    return document


def pyavd_python(home):
    if not (home / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/pip", "install", "--quiet", PYAVD], check=True)
        (home / "ready").touch()
    return home / "bin/python"


def measure(command, runs):
    samples = []
    for _ in range(runs):
        with tempfile.TemporaryDirectory() as out:
            samples.append(run := meter.measure(command(out)))
            assert run.status == 0 and Path(out, "leaf128.json").exists(), run.output
    return meter.median(samples)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--long-runs", type=int, default=1, help="of pyavd, and of 1,280 leaves")
    parser.add_argument(
        "--pyavd", type=Path, default=Path(__file__).parents[1] / "output/pyavd", help="its environment"
    )
    options = parser.parse_args()
    python, playbook = pyavd_python(options.pyavd), Path(sys.executable).with_name("ansible-playbook")
    with tempfile.TemporaryDirectory() as scratch:

        def ours(document, runs):
            file = Path(scratch, "fabric.yml")
            file.write_text(yaml.safe_dump(document))
            return measure(
                lambda out: [playbook, "nvo3.fabric.build", "-e", f"fabric_file={file} fabric_build_dir={out}"], runs
            )

        small, rich = ours(fabrics.large(128), options.runs), ours(with_more_keys(fabrics.large(128)), options.runs)
        big = ours(fabrics.large(1280), options.long_runs)
        Path(scratch, "avd.json").write_text(json.dumps(as_avd(fabrics.large(128))))
        peer = measure(lambda out: [python, "-c", PEER, Path(scratch, "avd.json"), out], options.long_runs)
    print(f"4 spines, 20 VRFs, 200 networks; medians of {options.runs}, and of {options.long_runs} for the long runs")
    meter.row("`build`, 128 leaves, against pyavd", small.cpu, peer.cpu, "CPU-s", 0.08)
    meter.row("the same with the keys for servers and the edge", rich.cpu, peer.cpu, "CPU-s", 0.08)
    meter.row("`build`, 128 leaves, against pyavd: memory", small.megabytes, peer.megabytes, "MB", 0.5)
    meter.row("`build`, 1,280 leaves, against 128", big.cpu, small.cpu, "CPU-s", 12)


if __name__ == "__main__":
    main()
