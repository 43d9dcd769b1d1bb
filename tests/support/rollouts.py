"""Running rollouts in tests: as a library, and through ansible-playbook."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.endpoint import Endpoint

PLAYBOOK = str(Path(sys.executable).with_name("ansible-playbook"))


def agent_endpoints(agents):
    return {
        one.name: Endpoint("127.0.0.1", one.port, one.user, key_file=str(one.key), known_hosts=str(one.known_hosts))
        for one in agents
    }


def lab_endpoints(lab, names, **settings):
    return {name: Endpoint(name, ssh_config=str(lab.dir / "ssh_config"), **settings) for name in names}


def write_inventory(path, hosts):
    path.write_text(yaml.safe_dump({"all": {"hosts": hosts}}))
    return path


@dataclass
class Run:
    status: int
    output: str

    @property
    def recap(self):
        """Each host's ok, changed or failed."""
        rows = re.findall(r"^(\S+) +: ok=(\d+) +changed=(\d+) +unreachable=0 +failed=(\d+)", self.output, re.M)
        return {
            host: "failed" if int(failed) else "changed" if int(changed) else "ok"
            for host, ok, changed, failed in rows
            if int(ok) or int(failed)
        }

    @property
    def stats(self):
        return json.loads(self.output.partition("RUN: ")[2])


def start(name, inventory, *arguments, environment=None, **variables):
    """Start a playbook of the collection, or the one at a path, in the inventory's folder."""
    playbook = name if isinstance(name, Path) else f"nvo3.fabric.{name}"
    return subprocess.Popen(
        [PLAYBOOK, "-i", inventory, playbook, "-e", json.dumps(variables, default=str), *arguments],
        cwd=inventory.parent,
        env={**os.environ, "ANSIBLE_SHOW_CUSTOM_STATS": "1", "ANSIBLE_NOCOLOR": "1", **(environment or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def play(name, inventory, *arguments, **variables):
    with start(name, inventory, *arguments, **variables) as process:
        output = process.stdout.read()
    assert "Traceback" not in output, output
    return Run(process.returncode, output)
