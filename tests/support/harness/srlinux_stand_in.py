"""A stand-in for an SR Linux switch. It is no switch: it forwards nothing, and its state is whatever a test gives it.

It has the recorded hello, keeps its configuration as XML that may hold more than our tables know, and has libyang
judge each commit with Nokia's models. Locks, timers and persist ids are those of the stand-in that it is a habit of.
"""

import copy
import functools
import hashlib
import re

import yaml
from lxml import etree

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import json_codec, xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux import releases
from nvo3d.server.messages import NETCONF, OK, refusal
from support.harness.habits import has, name_of
from support.harness.stand_in import Habit
from support.oracles import srlinux

_OPERATION = f"{{{NETCONF}}}operation"
_faults = functools.cache(srlinux.faults)


class SrLinux(Habit):
    """`state(text)` gives the state, in RFC 7951 form, of a switch whose running configuration is that text."""

    without = ("writable-running",)

    def __init__(self, release, foreign=""):
        self.release, self.version = releases.named(release), f"v{releases.named(release).version}-1-gabcdef"
        self.state = lambda text: {}
        self.edits = []
        self.load(foreign)

    def load(self, more):
        """Start again with the recorded configuration, and more."""
        self._running = xml_codec.parse(f"<data>{srlinux.sample('netconf/24.10-get-config-excerpt.xml')}{more}</data>")
        self._startup, self._candidate, self._unconfirmed = self._running, None, None
        self.edits.clear()

    def configure(self, xml):
        """What somebody does on the switch's own command line."""
        self._running = self._edited(self._running, xml_codec.parse(f'<config xmlns:nc="{NETCONF}">{xml}</config>'))

    @property
    def running(self):
        return _text(self._running)

    @property
    def startup(self):
        return _text(self._startup)

    def hello(self, capabilities):
        return [one["name"] for one in yaml.load(srlinux.sample("netconf/24.10-hello.yaml"), yaml.CSafeLoader)]

    def answer(self, server, peer, request, proceed):
        pending = server.datastores.seconds_left() is not None
        if self._unconfirmed is not None and not pending:  # it was cancelled, or its timer ran out
            self._running, self._unconfirmed = self._unconfirmed, None
        match name_of(request):
            case "get-config":
                return _selected(self._startup if has(request, "source/startup") else self._running, request)
            case "get":
                return _selected(self._state(pending), request)
            case "edit-config":
                return self._edit(server, peer, request)
            case "commit":
                return self._commit(request, proceed)
            case "copy-config":
                assert has(request, "source/running") and has(request, "target/startup")
                assert not pending, "a commit was saved before it was confirmed"
                self._startup = self._running
                return OK
            case "discard-changes":
                self._candidate = None
            case "lock" | "unlock" if has(request, "target/candidate"):
                reply, self._candidate = proceed(request), None
                return reply
        reply = proceed(request)
        if name_of(request) == "cancel-commit":
            self._running, self._unconfirmed = self._unconfirmed, None
        return reply

    def _edit(self, server, peer, request):
        assert has(request, "target/candidate") and server.datastores.locks["candidate"].holder is peer
        edited = self._edited(self._running if self._candidate is None else self._candidate, request.find("{*}config"))
        if has(request, "test-option"):
            self._judge(edited)
        else:
            self._candidate = edited
            self.edits.append(etree.tostring(request.find("{*}config"), encoding="unicode"))
        return OK

    def _commit(self, request, proceed):
        if self._candidate is not None:
            self._judge(self._candidate)
        reply = proceed(request)
        if not has(request, "confirmed"):
            self._unconfirmed = None
        elif self._unconfirmed is None:
            self._unconfirmed = self._running
        if self._candidate is not None:
            self._running, self._candidate = self._candidate, None
        return reply

    def _judge(self, config):
        if fault := _faults(self.release.name, _text(config)):
            raise refusal("operation-failed", fault)

    def _edited(self, config, edit):
        edited = copy.deepcopy(config)
        _merge(edited, edit, self.release.root)
        # Parsed from text, because lxml would drop the declarations that only identity values use.
        return xml_codec.parse(etree.tostring(edited))

    def _state(self, pending):
        commits = [{"id": 1, "status": "complete"}, {"id": 2, "status": "unconfirmed" if pending else "complete"}]
        system = {"information": {"version": self.version}, "configuration": {"commit": commits}}
        state = json_codec.decode(self.state(self.running) | {"system": system}, self.release.root, state=True)
        return xml_codec.parse(f"<data>{xml_codec.encode(state, self.release.root)}</data>")


def _text(data):
    return "".join(etree.tostring(element, encoding="unicode", with_tail=False) for element in data)


def _merge(stored, edit, schema_node):
    """RFC 6241, 7.2, for merge and remove. What our tables lack is taken for a container or a leaf."""
    for given in edit:
        node = schema_node and schema_node.by_tag.get(given.tag)
        found = next(
            (one for one in stored.iterchildren(given.tag) if _identity(one, node) == _identity(given, node)), None
        )
        if given.get(_OPERATION):
            assert given.get(_OPERATION) == "remove"
            if found is not None:
                stored.remove(found)
            continue
        if found is None or (given.text or "").strip():
            prefix, colon, _ = (given.text or "").partition(":")
            used = {prefix: given.nsmap[prefix]} if colon and prefix in given.nsmap else {}
            fresh = etree.SubElement(stored, given.tag, nsmap={None: etree.QName(given).namespace, **used})
            fresh.text = _encrypted(given.text) if name_of(given) == "authentication-key" else given.text
            if found is not None:
                stored.replace(found, fresh)
            found = fresh
        _merge(found, given, node)
        if node and node.kind == "container" and not node.presence and len(found) == 0:
            stored.remove(found)


def _identity(element, node):
    """What tells an element from its siblings of the same name."""
    if node is None or node.kind in ("container", "leaf"):
        return ()
    parts = [element] if node.kind == "leaf-list" else [element.find(node.children[key].tag) for key in node.keys]
    return [re.sub(r"^srl_nokia[\w-]*:", "", part.text) for part in parts]


def _encrypted(key):
    return key if key.startswith("$aes1$") else f"$aes1$salt${hashlib.sha256(key.encode()).hexdigest()[:16]}"


def _selected(data, request):
    """RFC 6241, 6. A list's keys come only where the filter asks for them, as on the least helpful server."""
    selected = copy.deepcopy(data)
    _prune(selected, [request.find("{*}filter")])
    return f"<data>{_text(selected)}</data>"


def _prune(element, filters):
    """Remove what none of the filters selects, and return whether the element itself is selected."""

    def matches(one):
        return [child for child in one if (child.text or "").strip()]

    passed = [one for one in filters if all(element.findtext(child.tag) == child.text for child in matches(one))]
    if any(len(one) == len(matches(one)) for one in passed):
        return True
    for child in list(element):
        if not _prune(child, [below for one in passed for below in one.iterchildren(child.tag)]):
            element.remove(child)
    return len(element) > 0
