"""edit-config as RFC 6241, 7.2 words it, on a flat dictionary of paths, and random edits to compare the agent with.

It shares no code with the engine. A step of a path is a name, or a list's name and key; a list entry's value is None.
"""

from hypothesis import strategies as st

from support.harness.paper_device import NVO3

# A dictionary is a container; a tuple is a list's key, the key's values and its children; a list is a leaf's values.
_PEERS = ("peer-ip", ["192.0.2.1", "192.0.2.2"], {"out-vni-id": ["7", "8"]})
_VNI = {
    "vni-mode": ["local", "global"],
    "protocol-bgp": ["true", "false"],
    "static-ipv4-peers": {"static-peer": _PEERS},
    "statistic": {"enable": ["true", "false"]},
}
_SCHEMA = {"nvo3": {"vni-instances": {"vni-instance": ("vni-id", ["1", "2", "3"], _VNI)}}}
_KEYS = {"vni-instance": "vni-id", "static-peer": "peer-ip"}
_OPERATIONS = st.sampled_from([None] * 10 + ["merge", "replace", "create", "delete", "remove"])


class Refused(Exception):
    pass


@st.composite
def _nodes(draw, schema):
    """Edits are (step, operation, content), where content is a leaf's value or a list of edits."""
    nodes = []
    for name, shape in schema.items():
        if isinstance(shape, tuple):
            keys = draw(st.lists(st.sampled_from(shape[1]), unique=True, min_size=1, max_size=2))
            nodes += [((name, key), draw(_OPERATIONS), draw(_nodes(shape[2]))) for key in keys]
        elif len(schema) == 1 or draw(st.booleans()):
            content = st.sampled_from(shape) if isinstance(shape, list) else _nodes(shape)
            nodes.append((name, draw(_OPERATIONS), draw(content)))
    return nodes


edits = st.tuples(st.sampled_from(["merge", "merge", "merge", "replace", "none"]), _nodes(_SCHEMA))


def to_xml(nodes):
    text = ""
    for step, operation, content in nodes:
        name, key = step if isinstance(step, tuple) else (step, None)
        attributes = f' xmlns="{NVO3}"' * (name == "nvo3") + f' nc:operation="{operation}"' * bool(operation)
        keys = f"<{_KEYS[name]}>{key}</{_KEYS[name]}>" if key else ""
        text += f"<{name}{attributes}>{keys}{content if isinstance(content, str) else to_xml(content)}</{name}>"
    return text


def from_xml(elements, path=()):
    data = {}
    for element in elements:
        name = element.tag.rpartition("}")[2]
        if name in _KEYS:
            here = (*path, (name, element[0].text))
            data |= {here: None} | from_xml(element[1:], here)
        elif len(element):
            data |= from_xml(element, (*path, name))
        else:
            data[*path, name] = element.text
    return data


def apply(data, default_operation, nodes):
    """The new data. Raises Refused with the error-tag."""
    data = {} if default_operation == "replace" else dict(data)
    _apply(data, (), default_operation, nodes)
    return data


def _apply(data, path, inherited, nodes):
    for step, given, content in nodes:
        here, operation = (*path, step), given or inherited
        below = [one for one in data if one[: len(here)] == here]
        # A container without presence has no existence of its own, so `none` passes through it (RFC 7950, 7.5.1).
        container = isinstance(step, str) and isinstance(content, list)
        if not below and (operation == "delete" or (operation == "none" and not container)):
            raise Refused("data-missing")
        if below and operation == "create":
            raise Refused("data-exists")
        if operation in ("delete", "remove", "replace"):
            for one in below:
                del data[one]
        if operation in ("delete", "remove"):
            continue
        if operation != "none" and not container:
            data[here] = content if isinstance(content, str) else None
        if isinstance(content, list):
            _apply(data, here, operation, content)
