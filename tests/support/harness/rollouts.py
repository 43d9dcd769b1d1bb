"""Endpoints for tests that run rollouts as a library."""

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.endpoint import Endpoint

PATIENT = {"connect_timeout": 120, "command_timeout": 120}


def agent_endpoints(agents):
    return {
        one.name: Endpoint(
            "127.0.0.1", one.port, one.user, key_file=str(one.key), known_hosts=str(one.known_hosts), **PATIENT
        )
        for one in agents
    }


def lab_endpoints(lab, names, **settings):
    return {name: Endpoint(name, ssh_config=str(lab.dir / "ssh_config"), **(PATIENT | settings)) for name in names}
