"""The image of examples/awx/execution-environment.yml, built with podman. Only its base and its sources are ours."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import images
from support.harness import playbooks
from support.harness.web_server import serving
from support.oracles import reference

BASE, IMAGE = "localhost/debian:13", "localhost/nvo3-fabric"
AUTHORITIES = "/etc/ssl/certs/ca-certificates.crt"
# podman's default limits may be above the machine's, and crun refuses hybrid cgroups.
CONTAINERS_CONF = """
[containers]
netns = "host"
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
tmp_dir = "{folder}/libpod"
"""
STORAGE_CONF = """
[storage]
driver = "overlay"
graphroot = "{folder}/storage"
runroot = "{folder}/run"
"""


def _podman_settings(folder):
    return {"CONTAINERS_CONF": f"{folder}/containers.conf", "CONTAINERS_STORAGE_CONF": f"{folder}/storage.conf"}


def worker(folder):
    """The command that runs a job in the image, as a pod of AWX does."""
    settings = [f"{name}={value}" for name, value in _podman_settings(folder).items()]
    podman = ["podman", "run", "--rm", "--interactive", "--pull=never", "--network=host", IMAGE]
    return ["env", *settings, *podman, "ansible-runner", "worker", "--private-data-dir=/runner"]


def _packed(name, folder):
    """An installed collection as an archive again, and its description."""
    source = shutil.copytree(
        Path(sys.prefix, "collections/ansible_collections/ansible", name), folder / name, dirs_exist_ok=True
    )
    about = json.loads((source / "MANIFEST.json").read_text())["collection_info"]
    (source / "galaxy.yml").write_text(json.dumps(about))
    command = [playbooks.BIN / "ansible-galaxy", "collection", "build", "--force", source]
    subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    return folder / f"ansible-{name}-{about['version']}.tar.gz", about


def _galaxy(folder):
    """A stand-in for Galaxy, with the collections that the tests' own environment has."""
    files = {"/api/": {"available_versions": {"v3": "v3/"}}}
    releases = {}
    for name in ("netcommon", "utils"):
        archive, about = _packed(name, folder)
        top, download = f"/api/v3/collections/ansible/{name}/", f"/{archive.name}"
        files[download] = archive.read_bytes()
        files[top] = {}
        files[f"{top}versions/"] = {"data": [{"version": about["version"]}], "links": {"next": None}}
        releases[f"{top}versions/{about['version']}/"] = {
            "namespace": {"name": "ansible"},
            "collection": {"name": name},
            "version": about["version"],
            "href": top,
            "download_url": download,
            "artifact": {"sha256": hashlib.sha256(files[download]).hexdigest()},
            "metadata": {"dependencies": about["dependencies"]},
        }

    def answer(request):
        path = re.sub(r"\?.*", "", request.path)
        if release := releases.get(path):
            request.reply(release | {"download_url": request.server.url + release["download_url"]})
        else:
            request.reply(files.get(path, {}), 200 if path in files else 404)

    return serving(answer)


def build(folder):
    reference.require(shutil.which("podman") and shutil.which("runc"), "podman and runc: make soak")
    environment = os.environ | _podman_settings(folder) | {"PATH": f"{playbooks.BIN}:{os.environ['PATH']}"}

    def run(*command):
        done = subprocess.run(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        assert done.returncode == 0, (done.stdout + done.stderr)[-8000:]

    (folder / "containers.conf").write_text(CONTAINERS_CONF.format(folder=folder))
    (folder / "storage.conf").write_text(STORAGE_CONF.format(folder=folder))
    if not (folder / "base.tar").exists():
        options = ["--variant=minbase", "--include=ca-certificates", "--dpkgopt=force-unsafe-io"]
        options += [f"--aptopt={line}" for line in images._download_settings()]
        run("mmdebstrap", *options, "trixie", "base.tar", *images._mirror())
        run("podman", "import", "base.tar", BASE)
    run("ansible-galaxy", "collection", "build", "--force", reference.ROOT)
    next(folder.glob("nvo3-fabric-*.tar.gz")).rename(folder / "nvo3-fabric.tar.gz")
    shutil.copy(reference.ROOT / "examples/awx/execution-environment.yml", folder)
    with _galaxy(folder) as galaxy:
        run(
            *("ansible-builder", "build", "--container-runtime=podman", f"--tag={IMAGE}", "--verbosity=3"),
            f"--build-arg=EE_BASE_IMAGE={BASE}",
            f"--build-arg=ANSIBLE_GALAXY_CLI_COLLECTION_OPTS=--server={galaxy.url}/api/",
            f"--extra-build-cli-args=--pull=never --network=host --volume={AUTHORITIES}:{AUTHORITIES}:ro",
        )
