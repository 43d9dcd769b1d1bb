"""What tests measure on a running stage: the seconds that flows lose, and what discovery makes of it."""

import contextlib

import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.discovery import document, survey
from support.builders import fabrics
from support.labs.lab import at_once


@contextlib.contextmanager
def losing_less_than(seconds, lab, flows, interval=0.1):
    """Each (source, address) is pinged throughout the block. `pytest -rP` shows the losses."""
    with contextlib.ExitStack() as running:
        pings = [running.enter_context(one) for one in at_once(lambda flow: lab.steady_ping(*flow, interval), flows)]
        yield
    losses = {flow: round(len(ping.lost) * interval, 2) for flow, ping in zip(flows, pings, strict=True)}
    print(losses)
    assert {flow: lost for flow, lost in losses.items() if lost >= seconds} == {}


def assert_is_discovered(stage):
    """The discovered file needs no raw config, and changes nothing. Returns it."""
    readings = stage.readings(stage.fabric.managed)
    found = document.discover({node: one.config for node, one in readings.items()}, seen=survey.cables(readings))
    assert (found.raw, found.differences) == ((), ())
    assert not stage.deploy(fabrics.load(yaml.safe_load(found.text)))
    return found.document
