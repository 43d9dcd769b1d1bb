"""Jobs of the example project, run as AWX runs them: ansible-runner's transmit, worker and process."""

import contextlib
import itertools
import json
import os
import shlex
import shutil
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

import yaml

from support.harness import playbooks
from support.oracles.reference import ROOT

ENVIRONMENT = {"ANSIBLE_HOST_KEY_CHECKING": "False", "ANSIBLE_RETRY_FILES_ENABLED": "False", "MAX_EVENT_RES": "700000"}
EVENT_BYTES_SHOWN = 1024
# What awx_setup gives each template.
TEMPLATE_VARIABLES = yaml.safe_load((ROOT / "roles/awx/vars/main.yml").read_text())["awx_job_variables"] | {
    "fabric_file": "fabric.yml"
}


@dataclass(frozen=True)
class Job:
    passed: bool
    output: str
    artifacts: dict
    events: list

    @property
    def page(self):
        """The output as AWX's job page shows it, with each event cut short."""
        return "\n".join(event.get("stdout", "")[:EVENT_BYTES_SHOWN] for event in self.events)


def _children(pid):
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            if f"\nPPid:\t{pid}\n".encode() in status.read_bytes():
                yield int(status.parent.name)


class Running:
    def __init__(self, pipeline, data):
        self._data, self._killed = data, False
        environment = os.environ | {"PATH": f"{playbooks.BIN}:{os.environ['PATH']}"}
        with (data / "stdout").open("w") as output, (data / "stderr").open("w") as errors:
            self._process = subprocess.Popen(
                pipeline, shell=True, cwd=data, env=environment, stdout=output, stderr=errors
            )

    def kill(self):
        """As when its execution node fails: no process of the job gets to clean up."""
        self._killed, family = True, [self._process.pid]
        for pid in family:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGSTOP)
            family += _children(pid)
        for pid in reversed(family):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def wait(self):
        self._process.wait()
        output = (self._data / "stdout").read_text()
        if self._killed:
            return Job(False, output, {}, [])
        events = [json.loads(file.read_text()) for file in self._data.glob("artifacts/**/job_events/*.json")]
        events.sort(key=lambda event: event["counter"])
        stats = [event["event_data"] for event in events if event["event"] == "playbook_on_stats"]
        assert stats, output + (self._data / "stderr").read_text()
        return Job(not stats[0]["failures"] and not stats[0]["dark"], output, stats[0]["artifact_data"], events)


class Project:
    """A project, and an inventory with no logins in it. `ports` has each node's port on the loopback address."""

    def __init__(self, folder, ports, known_hosts, user, key, worker=("ansible-runner", "worker")):
        self.folder, self.ports, self.user, self.key, self.worker = folder, ports, user, key, worker
        self._numbers = itertools.count(1)
        self.files = shutil.copytree(ROOT / "examples/awx", folder / "project")
        shutil.copy(known_hosts, self.files / "known_hosts")
        (self.files / "ssh_config").write_text("UserKnownHostsFile known_hosts\n")

    def launch(self, playbook, **options):
        return self.start(playbook, **options).wait()

    def start(self, playbook, *, check=False, environment=None, files=None, part=slice(None), **variables):
        """With a machine credential, unless `files` replaces it. The worker gets `environment` from the job alone.

        The inventory has only that `part` of the hosts, in the order of their names, as that of a slice has.
        """
        data = self.folder / f"job{next(self._numbers)}"
        shutil.copytree(self.files, data / "project")
        ports = sorted(self.ports.items())[part]
        hosts = {name: {"ansible_host": "127.0.0.1", "ansible_port": port} for name, port in ports}
        shared = {"ansible_connection": "ansible.netcommon.netconf", "ansible_netconf_ssh_config": "ssh_config"}
        contents = {
            "inventory/hosts.json": json.dumps({"all": {"hosts": hosts, "vars": shared}}),
            "env/envvars": json.dumps(ENVIRONMENT | (environment or {})),
            "env/extravars": json.dumps(TEMPLATE_VARIABLES | variables),
            "env/cmdline": f"-u {self.user} --diff{' --check' * check}",
            **({"env/ssh_key": self.key.read_text()} if files is None else files),
        }
        for name, text in contents.items():
            (data / name).parent.mkdir(exist_ok=True)
            (data / name).write_text(text)
        worker = shlex.join(map(str, self.worker))
        pipeline = f"ansible-runner transmit . -p {playbook} | {worker} | ansible-runner process . -i job"
        return Running(pipeline, data)
