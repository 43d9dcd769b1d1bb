import os
import subprocess

import pytest

from support.oracles import reference

ENVIRONMENTS = reference.ROOT / ".venv"


@pytest.fixture(scope="session")
def tool(tmp_path_factory):
    """Runs a program of one of the virtual environments, and fails with its output unless it succeeds."""
    home = tmp_path_factory.mktemp("ansible-home")

    def run(environment, *command, cwd=reference.ROOT, **variables):
        programs = ENVIRONMENTS / environment / "bin"
        assert programs.is_dir(), "run `make setup` first"
        done = subprocess.run(
            [programs / command[0], *command[1:]],
            cwd=cwd,
            env=os.environ | {"PATH": f"{programs}:{os.environ['PATH']}", "ANSIBLE_HOME": str(home)} | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    return run


@pytest.fixture(scope="session")
def archive(tool, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    tool("", "ansible-galaxy", "collection", "build", "--output-path", folder)
    return next(folder.iterdir())


@pytest.fixture(scope="session")
def installed(tool, archive, tmp_path_factory):
    """The built collection, installed outside the checkout beside the collections that it needs."""
    folder = tmp_path_factory.mktemp("installed")
    tool("", "ansible-galaxy", "collection", "install", "--no-deps", "--force", "-p", folder, archive)
    for namespace in ("ansible", "awx"):
        (folder / "ansible_collections" / namespace).symlink_to(
            ENVIRONMENTS / "collections/ansible_collections" / namespace
        )
    return folder / "ansible_collections/nvo3/fabric"
