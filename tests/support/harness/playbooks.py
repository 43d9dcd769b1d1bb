"""Run a real ansible-playbook, and get its output, its recap and each task's result."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

BIN = Path(sys.executable).parent  # a test may point this at another ansible-core


@dataclass(frozen=True)
class Run:
    status: int
    output: str
    results: list = field(default_factory=list)

    def __getitem__(self, task):
        """The result of the last task of that name."""
        found = [result for result in self.results if result["task"] == task]
        assert found, f"{task} did not run:\n{self.output}"
        return found[-1]

    @property
    def flat_output(self):
        """The output without Ansible's line wrapping."""
        return " ".join(self.output.split())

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
        """What `set_stats` published in a `play`."""
        return json.loads(self.output.partition("RUN: ")[2])


def write_inventory(path, hosts):
    path.write_text(json.dumps({"all": {"hosts": hosts}}))
    return path


@contextlib.contextmanager
def _started(playbook, inventory, arguments, environment=None, cwd=None, typed=None):
    """The process, and the file of its results. `inventory` is a file, or the variables of each host."""
    with tempfile.TemporaryDirectory(prefix="play", ignore_cleanup_errors=True) as scratch:
        if isinstance(inventory, dict):
            inventory = write_inventory(Path(scratch, "inventory.json"), inventory)
        record, keyboard = Path(scratch, "record"), Path(scratch, "keyboard")
        record.touch()
        keyboard.write_text(typed or "")
        settings = {
            "ANSIBLE_CALLBACK_PLUGINS": str(Path(__file__).with_name("callback_plugins")),
            "ANSIBLE_PERSISTENT_CONTROL_PATH_DIR": scratch,
            "ANSIBLE_PERSISTENT_COMMAND_TIMEOUT": "300",
            "ANSIBLE_PERSISTENT_CONNECT_TIMEOUT": "300",
            "ANSIBLE_NOCOLOR": "1",
            "RECORDER_FILE": str(record),
        }
        with (
            keyboard.open() as stdin,
            subprocess.Popen(
                [BIN / "ansible-playbook", "-i", inventory, playbook, *arguments],
                cwd=cwd,
                env=os.environ | settings | (environment or {}),
                stdin=stdin,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                start_new_session=typed is not None,  # a prompt would go to the terminal if there were one
            ) as process,
        ):
            try:
                yield process, record
            except BaseException:
                process.kill()
                raise


def run(playbook, hosts, *arguments, **options):
    """Run a playbook against hosts, given as a dictionary from name to inventory variables. `typed` answers prompts."""
    with _started(playbook, hosts, arguments, **options) as (process, record):
        output = process.communicate()[0]
        return Run(process.returncode, output, [json.loads(line) for line in record.read_text().splitlines()])


def run_tasks(tasks, folder, host=None, *arguments, **options):
    """Run tasks, given as YAML text, on one host called leaf1, and go on after a failure."""
    playbook = Path(folder, "play.yml")
    body = textwrap.indent(textwrap.dedent(tasks), "  ")
    playbook.write_text(f"- hosts: leaf1\n  gather_facts: false\n  ignore_errors: true\n  tasks:\n{body}")
    return run(playbook, {"leaf1": host or {"ansible_connection": "local"}}, *arguments, **options)


def _job(name, arguments, variables):
    playbook = name if isinstance(name, Path) else f"nvo3.fabric.{name}"
    return playbook, ("-e", json.dumps(variables, default=str), *arguments)


def play(name, inventory, *arguments, environment=None, typed=None, **variables):
    """Run a playbook of the collection, or the one at a path, in the folder of an inventory file."""
    playbook, arguments = _job(name, arguments, variables)
    environment = {"ANSIBLE_SHOW_CUSTOM_STATS": "1", **(environment or {})}
    done = run(playbook, inventory, *arguments, environment=environment, cwd=inventory.parent, typed=typed)
    assert "Traceback" not in done.output, done.output
    return done


@contextlib.contextmanager
def start(name, inventory, *arguments, **variables):
    """Like `play`, but gives the process while it runs."""
    playbook, arguments = _job(name, arguments, variables)
    with _started(playbook, inventory, arguments, cwd=inventory.parent) as (process, _record):
        yield process
