"""`build` against pyavd, and against itself at ten times the size: `python tests/benchmarks/build.py`.

Ours is a whole ansible-playbook run that writes every node's file and the report. pyavd is a plain Python process that
validates its input and writes every node's structured configuration; rendering EOS text is left out, in its favour.
It is installed in a virtual environment of its own under tests/output/.
"""

import argparse
import json
import statistics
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


def pyavd_python(home):
    if not (home / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/pip", "install", "--quiet", PYAVD], check=True)
        (home / "ready").touch()
    return home / "bin/python"


def measure(command):
    """CPU seconds of the process and its children, wall seconds, and the peak memory of the largest, in MB."""
    with tempfile.TemporaryDirectory() as out:
        run = meter.measure(command(out))
        assert run.status == 0 and Path(out, "leaf128.json").exists(), run.output
    return run.cpu, run.wall, run.megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument(
        "--pyavd", type=Path, default=Path(__file__).parents[1] / "output/pyavd", help="its environment"
    )
    options = parser.parse_args()
    python, playbook = pyavd_python(options.pyavd), Path(sys.executable).with_name("ansible-playbook")
    with tempfile.TemporaryDirectory() as scratch:

        def ours(leaves):
            file = Path(scratch, f"{leaves}.yml")
            file.write_text(yaml.safe_dump(fabrics.large(leaves)))
            return lambda out: [playbook, "nvo3.fabric.build", "-e", f"fabric_file={file} fabric_build_dir={out}"]

        Path(scratch, "avd.json").write_text(json.dumps(as_avd(fabrics.large(128))))
        commands = {
            "build, 128 leaves": ours(128),
            "pyavd, 128 leaves": lambda out: [python, "-c", PEER, Path(scratch, "avd.json"), out],
            "build, 1,280 leaves": ours(1280),
        }
        runs = [[measure(command) for command in commands.values()] for _ in range(options.runs)]
    small, peer, big = medians = [
        [statistics.median(figures) for figures in zip(*results, strict=True)] for results in zip(*runs, strict=True)
    ]
    print(f"4 spines, and on each leaf 20 VRFs and 200 networks. Medians of {options.runs} runs.")
    for name, (cpu, wall, memory) in zip(commands, medians, strict=True):
        print(f"{name:20} {cpu:6.2f} CPU-s {wall:6.2f} s {memory:5.0f} MB")
    print(f"Against pyavd: {small[0] / peer[0]:.3f} of its CPU, {small[2] / peer[2]:.2f} of its memory")
    print(f"Ten times the leaves: {big[0] / small[0]:.1f} times the CPU, {big[1] / small[1]:.1f} times the time")


if __name__ == "__main__":
    main()
