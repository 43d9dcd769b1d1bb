"""What `verify` and the gate say of a Stage."""

from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import verify, verify_results
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import fabrics
from support.harness import rollouts


def verified(stage, **options):
    return verify.verify(stage.fabric, rollouts.lab_endpoints(stage.lab, stage.fabric.managed), **options)


def blamed(stage, **options):
    """For each node that `verify` fails: what is wrong on it, and what others see of that."""
    causes = verify_results.culprits(verified(stage, **options))
    return {node: "; ".join((cause.text, *cause.effects)) for node, cause in causes.items()}


def rolled_out(stage, document, say=print, **settings):
    """The report of a deploy, which may have failed."""
    return carried_out(stage, Deploy(fabrics.load(document)), say=say, **settings)


def carried_out(stage, job, nodes=(), say=print, **settings):
    endpoints = rollouts.lab_endpoints(stage.lab, nodes or job.nodes)
    return phases.roll_out(job, endpoints, Settings(**{"health_settle": 0, **settings}), phases.Operator(say))


def warnings_of(report):
    return " ".join(
        [*report.warnings, *(f"{name}: {one}" for name, node in report.nodes.items() for one in node.warnings)]
    )
