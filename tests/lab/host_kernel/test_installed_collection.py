"""The collection as users get it: installed by ansible-galaxy, and run where the checkout cannot be seen."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import yaml

from support.builders.lab_fabrics import two_leaves
from support.labs.lab import Lab, platform
from support.oracles.reference import ROOT


class Machine:
    """A Python with our libraries and the collections that we depend on, but without the path to the checkout."""

    def __init__(self, home):
        self.home = home
        self.collections = home / "collections"
        venv.create(home / "python", symlinks=True)
        (site,) = home.glob("python/lib/*/site-packages")
        (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))  # whose own .pth files are then not read
        (self.collections / "ansible_collections").mkdir(parents=True)
        dependencies = Path(sys.prefix, "collections/ansible_collections/ansible")
        (self.collections / "ansible_collections/ansible").symlink_to(dependencies)

    def run(self, program, *arguments):
        environment = os.environ | {"ANSIBLE_COLLECTIONS_PATH": str(self.collections), "ANSIBLE_HOME": str(self.home)}
        environment.pop("PYTHONPATH", None)
        command = [self.home / "python/bin/python", Path(sys.executable).with_name(program), *arguments]
        done = subprocess.run(
            command, cwd=self.home, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


def built(machine):
    machine.run("ansible-galaxy", "collection", "build", ROOT)
    return next(machine.home.glob("nvo3-fabric-*.tar.gz"))


def in_git(machine):
    """A repository of the working tree as it is now, committed or not."""
    repository = machine.home / "repository"
    listing = ["git", "-c", "safe.directory=*", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    commit = "git init -q && git add . && git -c user.name=test -c user.email=test@example.org commit -qm Snapshot"
    subprocess.run(commit, shell=True, cwd=repository, check=True)
    return f"git+file://{repository}"


@pytest.mark.parametrize("source", [built, pytest.param(in_git, marks=pytest.mark.soak)])
def test_the_installed_collection_starts_a_lab_deploys_and_verifies(source, tmp_path):
    machine = Machine(tmp_path)
    machine.run("ansible-galaxy", "collection", "install", "--no-deps", source(machine))
    installed = machine.collections / "ansible_collections/nvo3/fabric"
    names = {path.name for path in installed.rglob("*")}
    assert {"relay.py", "index.json"} <= names
    assert not names & {"tests", "tools", "__pycache__", ".venv", ".git"}

    (tmp_path / "fabric.yml").write_text(yaml.safe_dump(two_leaves("leaf2:eth3")))
    variables = ("-e", "fabric_file=fabric.yml", "-e", f"lab_release={platform().release or 'auto'}")
    lab = Lab(tmp_path / ".lab")
    try:
        assert f"{installed}/playbooks" in machine.run("ansible-playbook", "-vv", "nvo3.fabric.lab_up", *variables)
        for playbook in ("deploy", "verify"):
            machine.run("ansible-playbook", "-i", ".lab/inventory.yml", f"nvo3.fabric.{playbook}", *variables)
        first, second = json.loads((lab.dir / "hosts.json").read_text())
        lab.assert_reaches((first["name"], second["addresses"][0]))
    finally:
        lab.stop()
