"""A stand-in for AWX's workflow manager: runs awx_setup's sliced workflow, each job on a real ansible-runner worker.

It follows the source of AWX 24.6.1. A job gets its ancestors' artifacts as extra variables. Slices run side by side,
in a workflow of their own, and their artifacts replace each other key by key.
"""

import itertools

import yaml

from support.oracles.reference import ROOT

_ROLE = yaml.safe_load((ROOT / "roles/awx/vars/main.yml").read_text())
_STEPS = {one["step"]: one for one in _ROLE["awx_sliced_steps"]}
_TEMPLATES = {one["name"]: one for one in _ROLE["awx_templates"] + _ROLE["awx_sliced_templates"]}
_numbers = itertools.count(41)


class Workflow:
    """`jobs` has each step's finished jobs, and `step` the one that comes next. The approval is given at once."""

    def __init__(self, project, slices, **variables):
        self._project, self._slices, self._variables = project, slices, variables
        self.number, self.step, self.jobs, self.artifacts = next(_numbers), "plan", {}, {}

    def run_to(self, end=None):
        while self.step not in (end, None):
            self.finish(self.start())
        return self

    def start(self):
        if "template" not in _STEPS[self.step]:
            return []
        template = _TEMPLATES[_STEPS[self.step]["template"]]
        count = self._slices if "slices" in template else 1
        variables = {"fabric_step": template["step"]} if "step" in template else {}
        variables |= self.artifacts | self._variables
        variables["awx_workflow_job_id"] = next(_numbers) if count > 1 else self.number
        return [
            self._project.start(
                template["playbook"],
                check=template.get("job_type") == "check",
                part=slice(offset, None, count),
                awx_job_id=next(_numbers),
                **variables,
            )
            for offset in range(count)
        ]

    def finish(self, running):
        jobs = self.jobs[self.step] = [one.wait() for one in running]
        for job in jobs:
            self.artifacts |= job.artifacts
        self.step = _STEPS[self.step].get("next" if all(job.passed for job in jobs) else "otherwise")

    @property
    def outcomes(self):
        return {step: [job.passed for job in jobs] for step, jobs in self.jobs.items() if jobs}

    @property
    def output(self):
        return "\n".join(job.output for jobs in self.jobs.values() for job in jobs)
