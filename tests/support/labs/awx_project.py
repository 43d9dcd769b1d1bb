"""A lab for a fabric, and an AWX project whose inventory is that lab's nodes."""

import contextlib
import json

import yaml

from support.harness import awx_jobs, playbooks
from support.labs.lab import Lab, platform


@contextlib.contextmanager
def running(document, folder, **options):
    """The lab; for each network, one of its two test hosts and the other's address; and the project."""
    lab = Lab(folder / "lab")
    variables = {"fabric": document, "lab_dir": str(lab.dir), "lab_release": platform().release or "auto"}
    try:
        run = playbooks.run("nvo3.fabric.lab_up", {}, "-e", json.dumps(variables))
        assert run.status == 0, run.output
        nodes = yaml.safe_load(lab.inventory.read_text())["lab"]["hosts"]
        ports = {name: host["ansible_port"] for name, host in nodes.items()}
        hosts = {}
        for host in json.loads((lab.dir / "hosts.json").read_text()):
            hosts.setdefault(host["network"], []).append(host)
        paths = {name: (first["name"], second["addresses"][0]) for name, (first, second) in hosts.items()}
        yield (
            lab,
            paths,
            awx_jobs.Project(folder, ports, lab.dir / "known_hosts", "admin", lab.dir / "id_ed25519", **options),
        )
    finally:
        lab.stop()
