"""Run tasks through a real ansible-playbook, and get each one's result."""

import json
import os
import subprocess
import sys
import tempfile
import textwrap
from dataclasses import dataclass
from pathlib import Path

BIN = Path(sys.executable).parent  # a test may point this at another ansible-core


@dataclass(frozen=True)
class Run:
    status: int
    output: str
    results: list

    def __getitem__(self, task):
        """The result of the last task of that name."""
        found = [result for result in self.results if result["task"] == task]
        assert found, f"{task} did not run:\n{self.output}"
        return found[-1]

    @property
    def flat_output(self):
        """The output without Ansible's line wrapping."""
        return " ".join(self.output.split())


def run(playbook, hosts, *arguments, environment=None):
    """Run a playbook against hosts, given as a dictionary from name to inventory variables."""
    with tempfile.TemporaryDirectory(prefix="play") as scratch:
        inventory, record = Path(scratch, "inventory.json"), Path(scratch, "record")
        inventory.write_text(json.dumps({"all": {"hosts": hosts}}))
        record.touch()
        settings = {
            "ANSIBLE_CALLBACK_PLUGINS": str(Path(__file__).with_name("callback_plugins")),
            "ANSIBLE_PERSISTENT_CONTROL_PATH_DIR": scratch,
            "ANSIBLE_PERSISTENT_COMMAND_TIMEOUT": "300",
            "ANSIBLE_PERSISTENT_CONNECT_TIMEOUT": "300",
            "ANSIBLE_NOCOLOR": "1",
            "RECORDER_FILE": str(record),
        }
        done = subprocess.run(
            [BIN / "ansible-playbook", "-i", inventory, playbook, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | settings | (environment or {}),
            check=False,
        )
        return Run(done.returncode, done.stdout, [json.loads(line) for line in record.read_text().splitlines()])


def run_tasks(tasks, folder, host=None, *arguments):
    """Run tasks, given as YAML text, on one host called leaf1, and go on after a failure."""
    playbook = Path(folder, "play.yml")
    body = textwrap.indent(textwrap.dedent(tasks), "  ")
    playbook.write_text(f"- hosts: leaf1\n  gather_facts: false\n  ignore_errors: true\n  tasks:\n{body}")
    return run(playbook, {"leaf1": host or {"ansible_connection": "local"}}, *arguments)
