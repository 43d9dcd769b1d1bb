"""Jobs in the image of the shipped definition, with AWX's environment, against a lab."""

import shutil

import pytest
import yaml

from support.builders import fabrics
from support.builders.lab_fabrics import two_leaves
from support.harness import execution_environment
from support.labs import awx_project

NEW = {"name": "new", "vni": 20, "ports": ["leaf1:eth4", "leaf2:eth4"]}


@pytest.fixture
def worker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("image")
    try:
        execution_environment.build(folder)
        yield execution_environment.worker(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_plan_deploy_verify_and_rollback_run_in_the_image(worker, tmp_path):
    after = fabrics.changed(two_leaves("leaf2:eth3"), {"tenants.t.networks.+": NEW})
    with awx_project.running(after, tmp_path, worker=worker) as (lab, paths, project):

        def passing(playbook, **options):
            job = project.launch(playbook, **options)
            assert job.passed, job.output
            assert "host keys are not checked" not in job.output
            return job

        # A network credential, whose key AWX names by its path outside the container.
        network = {"ANSIBLE_NET_USERNAME": "admin", "ANSIBLE_NET_SSH_KEYFILE": "/tmp/awx_1_job/env/tmpkey"}
        (project.files / "fabric.yml").write_text(yaml.safe_dump(two_leaves("leaf2:eth3")))
        passing("deploy.yml", environment=network, files={"env/tmpkey": project.key.read_text()})

        (project.files / "fabric.yml").write_text(yaml.safe_dump(after))
        plan = passing("deploy.yml", check=True)
        lab.assert_reaches(paths["n"])
        lab.assert_silent(paths["new"])
        passing("deploy_approved.yml", **plan.artifacts)
        passing("verify.yml", fabric_verify_wait=30)
        lab.assert_reaches(paths["new"], paths["n"])

        passing("rollback.yml")
        lab.assert_reaches(paths["n"])
        lab.assert_silent(paths["new"])
