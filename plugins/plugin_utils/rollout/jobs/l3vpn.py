"""The job that puts L3NM services on the nodes that they name, and takes them off all others."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ....module_utils.l3nm import health, placement, resolution
from ....module_utils.l3nm.entry import KEY_CHAINS, SERVICES, TOP
from ....module_utils.l3nm.service import Instance
from ....module_utils.netconf.session import Session
from ....module_utils.resources import catalog
from ....module_utils.resources import checks as resource_checks
from ....module_utils.yang import diff, digest, options, schema, secrets, tree
from ....module_utils.yang.errors import YangError
from ....module_utils.yang.tree import Path, Tree
from .. import wording
from ..health.service_traffic import ServiceTraffic
from ..job import Check, Job, Scene, Subject, Watch
from ..settings import Settings

VARIABLES = {
    "l3vpn_services": "l3nm_vpn_service",
    "l3vpn_profiles": "l3nm_vpn_profile",
    "l3vpn_key_chains": "ietf_key_chain",
}
_CHAINS_TOP = KEY_CHAINS.partition("/")[0]


def read(variables: Mapping[str, Any]) -> Tree:
    """The tree that the `l3vpn_` variables describe. Raises YangError with every fault, named by its variable."""
    reader = options.Reader()
    config: Tree = {}
    for variable, resource in VARIABLES.items():
        part = catalog.RESOURCES[resource].read(reader, variables.get(variable) or [], variable)
        config = tree.merge(schema.root(), config, part)
    for path in reader.secrets:
        if path.get(config) == secrets.MASK:
            reader.fault(catalog.place_of(path, config), "is the mask that results show; give the secret itself")
    if reader.faults:
        raise YangError(*reader.faults)
    return config


class L3vpn(Job):
    """Only the services that are listed are touched. With `absent` they go from every node."""

    name = owner = "l3vpn"
    repairs = False

    def __init__(self, config: Tree, *, absent: bool = False, wait_for_customers: bool = True) -> None:
        self._listed = set(tree.get(config, SERVICES, {}))
        self._config = {} if absent else config
        # A service may name profiles and key chains that the devices already have.
        if faults := resource_checks.faults(self._config, whole_entries=True):
            raise YangError(*faults)
        self._resolved = resolution.resolve(self._config)
        self.nodes = self._services = placement.hosts(self._config)
        self._wait_for_customers = wait_for_customers
        self._former: set[str] = set()

    def paths(self, node: str, session: Session) -> list[str]:
        return [top for top in (TOP, _CHAINS_TOP) if session.has(top.partition(":")[0])]

    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        wanted = placement.config_for(self._config, node)
        session.require(top.partition(":")[0] for top in wanted)
        held = tree.get(current, SERVICES, {})
        self._former.update(
            placement.hosts(tree.put(current, SERVICES, {k: held[k] for k in self._listed & set(held)}))
        )
        others = tree.put(current, SERVICES, {key: one for key, one in held.items() if key not in self._listed})
        return digest.assembled(dict(digest.parts(others)) | dict(digest.parts(wanted)))

    def objection(self, settings: Settings, unreachable: Collection[str]) -> str | None:
        if silent := sorted(self._former.intersection(unreachable)):
            return f"the services must leave {wording.listing(silent)}, which did not answer"
        return None

    def touched(self, node: str, before: Tree, after: Tree) -> set[Subject]:
        subjects: set[Subject] = set()
        for path, _old, _new in diff.changes(before, after):
            if "description" not in path.node.name:
                steps = path.steps()
                subjects |= {("at", path), *(("below", step) for step in steps)}
                if any(step.node.name == "vpn-instance-profile" for step in steps):
                    subjects.add(("profiles", steps[2]))
        return subjects

    def checks(self, node: str, session: Session) -> Iterable[Check]:
        if not session.capabilities.is_agent:
            return  # nothing makes a server report status, and a controller may take hours to realise a service
        services = [Path().child(SERVICES, service) for service in self._services[node]]
        state = session.get([f"{TOP}/vpn-profiles", *services])
        # A node can be judged only on what it has been given so far, and need not keep what is to go.
        given = {one.name for one in health.checks(state, node, state)}
        for one in health.checks(self._config, node, state):
            if one.name in given:
                steps = one.path.steps()
                subjects = [("below", one.path), *(("at", step) for step in steps)]
                subjects += [("profiles", steps[2])] if one.needs else []
                yield Check(
                    "l3vpn",
                    one.name,
                    one.passed,
                    one.detail,
                    tuple((host, subject) for host in filter(None, (node, one.needs)) for subject in subjects),
                    advisory=one.customer and not self._wait_for_customers,
                )

    def watches(self, scene: Scene) -> Iterable[Watch]:
        return [ServiceTraffic(self._resolved, scene, _subjects_of)] if scene.settings.probes else []


def _subjects_of(instance: Instance) -> list[Subject]:
    steps = instance.node.path.steps()
    return [("below", instance.node.path), ("profiles", steps[2]), *(("at", step) for step in steps)]
