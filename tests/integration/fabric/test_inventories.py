"""`discover` with each kind of inventory, and a deploy whose inventory has an unmanaged switch."""

import json
import socket

import pytest
import yaml

from support.builders import fabrics
from support.harness import agent, playbooks


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    fabric = fabrics.load("back-to-back")
    with agent.running(tmp_path_factory.mktemp("agents"), names=list(fabric.nodes)) as agents:
        for one in agents:
            one.load(fabrics.trees(fabric)[one.name])
        yield {one.name: one.inventory() for one in agents}


def as_yaml(folder, hosts):
    (folder / "hosts.yml").write_text(yaml.safe_dump({"leaves": {"hosts": hosts}}))
    return folder / "hosts.yml"


def as_ini(folder, hosts):
    lines = (" ".join([name, *(f'{key}="{value}"' for key, value in given.items())]) for name, given in hosts.items())
    (folder / "hosts.ini").write_text("\n".join(["[leaves]", *lines, ""]))
    return folder / "hosts.ini"


def as_script(folder, hosts):
    listing = json.dumps({"leaves": {"hosts": list(hosts)}, "_meta": {"hostvars": hosts}})
    (folder / "hosts.sh").write_text(f"#!/bin/sh\ncat <<'END'\n{listing}\nEND\n")
    (folder / "hosts.sh").chmod(0o755)
    return folder / "hosts.sh"


@pytest.mark.parametrize("inventory", [as_yaml, as_ini, as_script])
def test_discover_works_with_every_kind_of_inventory(hosts, inventory, tmp_path):
    run = playbooks.play("discover", inventory(tmp_path, hosts), "-e", "fabric_name=dc1")
    assert run.status == 0, run.output
    found = fabrics.load(yaml.safe_load((tmp_path / "build/discovered.yml").read_text()))
    assert fabrics.trees(found) == fabrics.trees(fabrics.load("back-to-back"))


def test_an_unmanaged_switch_in_the_inventory_is_never_contacted(tmp_path):
    with (
        agent.running(tmp_path, names=["kvm1", "kvm2", "kvm3"]) as agents,
        socket.create_server(("127.0.0.1", 0)) as switch,
    ):
        hosts = {one.name: one.inventory() for one in agents}
        hosts["tor1"] = hosts["kvm1"] | {"ansible_host": "127.0.0.1", "ansible_port": switch.getsockname()[1]}
        inventory = playbooks.write_inventory(tmp_path / "hosts.json", hosts)
        run = playbooks.play("deploy", inventory, fabric_file=fabrics.EXAMPLES / "hypervisors.yml")
        assert run.status == 0 and run.recap["kvm1"] == "changed", run.output
        switch.setblocking(False)
        with pytest.raises(BlockingIOError):
            switch.accept()
