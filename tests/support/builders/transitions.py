"""Seeded module requests over all resources, each valid after those before it."""

import random
from functools import cache

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog, states
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import edits, options, tree, validation
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from support.builders import random_trees

PATHS = list(dict.fromkeys(resource.path for resource in catalog.RESOURCES.values()))


def requests(seeds):
    current = {}
    for seed in seeds:
        try:
            _round(seed)[0].applied_to(current)
        except YangError:  # no request turns an NVE into another kind of interface
            yield _deletion(*catalog.RESOURCES.values())
        yield from _round(seed)
        current = _round(seed)[0].combined


@cache
def _round(seed):
    """From any configuration to a random one, then to a thinner one, to one with fewer entries, and back."""
    chance = random.Random(seed)
    whole = _sound(_request("overridden", random_trees.valid(seed, 0.25)).combined)
    leaves = [path for path, _ in tree.walk(whole) if not path.node.is_key]
    thinned = (_sound(edits.remove(whole, chance.sample(leaves, len(leaves) // share))) for share in range(8, 40))
    replacing = (_request("replaced", config) for config in thinned)
    thinner = next(one for one in replacing if not validation.faults(one.applied_to(whole)))
    found = [_request("overridden", whole), thinner]
    current = thinner.applied_to(whole)
    for resource in chance.sample(list(catalog.RESOURCES.values()), len(catalog.RESOURCES)):
        deletion = _deletion(resource)
        if resource.held(current) and not validation.faults(deletion.applied_to(current)):
            found.append(deletion)
            break
    return [*found, _request("merged", whole)]


def _request(state, config):
    given = {resource: (resource.write(config), "config") for resource in catalog.RESOURCES.values()}
    return states.Request.read(options.Reader(), state, given)


def _deletion(*resources):
    return states.Request.read(options.Reader(selector=True), "deleted", dict.fromkeys(resources, (None, "config")))


def _sound(config):
    while faults := validation.faults(config):
        config = edits.remove(config, [random_trees._culprit(config, fault) for fault in faults])
    return config
