"""Our reading of how SR Linux applies a routing policy, on a configuration in RFC 7951 form."""

import ipaddress


def action(config, name, route):
    """The action of the first statement that matches. A route has some of protocol, prefix, evpn and community."""
    sets = config["srl_nokia-routing-policy:routing-policy"]
    policy = _named(sets["policy"], name)
    matching = (one["action"] for one in policy.get("statement", ()) if _matches(sets, one["match"], route))
    return next(matching, policy["default-action"])


def _named(entries, name):
    return next(one for one in entries if one["name"] == name)


def _matches(sets, conditions, route):
    return all(_holds(sets, name, value, route) for name, value in conditions.items())


def _holds(sets, name, value, route):
    match name:
        case "prefix" | "bgp" | "evpn":
            return _matches(sets, value, route)
        case "protocol":
            return value.rpartition(":")[2] == route.get("protocol")
        case "route-type":
            return route.get("evpn") in value
        case "community-set":
            return route.get("community") in _named(sets["community-set"], value)["member"]
        case "prefix-set":
            members = _named(sets["prefix-set"], value)["prefix"]
            return "prefix" in route and any(_covers(one, ipaddress.ip_network(route["prefix"])) for one in members)
    raise AssertionError(f"no rule for the condition {name}")


def _covers(member, prefix):
    block = ipaddress.ip_network(member["ip-prefix"])
    if member["mask-length-range"] == "exact":
        return prefix == block
    shortest, longest = map(int, member["mask-length-range"].split(".."))
    return prefix.version == block.version and prefix.subnet_of(block) and shortest <= prefix.prefixlen <= longest
