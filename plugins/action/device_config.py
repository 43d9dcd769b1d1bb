"""Runs `device_config` and, through meta/runtime.yml, every resource module."""

from __future__ import annotations

import gc
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ansible.errors import AnsibleError

from ..module_utils.resources import catalog, checks, documents, states
from ..module_utils.resources.catalog import RESOURCES, Resource
from ..module_utils.yang import options, reading, secrets, text, unhonoured_defaults, xml_codec
from ..module_utils.yang.errors import Fault, YangError
from ..module_utils.yang.tree import Tree
from ..plugin_utils.device_action import DeviceAction, Result, TaskError
from ..plugin_utils.difference import difference
from ..plugin_utils.yaml_input import text_reader

STATES = (*states.CHANGING, "gathered", "rendered", "parsed")
SOURCES = ("config", "config_file", "running_config", "running_config_file")

ARGUMENTS = {
    "config": {"type": "raw"},
    "config_file": {"type": "path"},
    "running_config": {"type": "raw"},
    "running_config_file": {"type": "path"},
    "encoding": {"type": "str"},
    "state": {"type": "str", "choices": list(STATES), "default": "merged"},
    "confirm_timeout": {"type": "int"},
    "lock_timeout": {"type": "int", "default": 10},
    "save": {"type": "bool", "default": False},
    "update_secrets": {"type": "str", "choices": ["always", "on_create"], "default": "always"},
}


class ActionModule(DeviceAction):
    def argument_spec(self) -> dict[str, Any]:
        return ARGUMENTS

    def execute(self, arguments: dict[str, Any]) -> Result:
        # Trees have no cycles, and each collection in a forked worker copies the pages of Ansible's whole heap.
        gc.disable()
        try:
            return self._execute(arguments)
        finally:
            gc.enable()

    def _execute(self, arguments: dict[str, Any]) -> Result:
        state = arguments["state"]
        _check_sources(state, [name for name in SOURCES if arguments[name] is not None])
        if state == "parsed":
            return self._parsed(arguments)
        config = self._config(arguments)
        if arguments["config"] is not None and not (self._task.until or self._task.retries):
            # Ansible sends the arguments back with the result, and its tags on each value make that slow.
            self._task.args["config"] = config
        if state == "gathered":
            return self._gathered(config)
        if state == "deleted" and config in ([], {}):
            self.warn("config is empty, so nothing is deleted; leave config out to delete every entry")
        reader = options.Reader(selector=state == "deleted")
        request = states.Request.read(reader, state, self._given(reader, config))
        if state == "rendered":
            return self._rendered(request)
        if state != "deleted":
            lists = all(resource.node.kind == "list" for resource in request.trees)
            self._refuse(checks.faults(request.combined, whole_entries=lists and state != "merged"), request.combined)
        return self._converge(request, arguments)

    @property
    def _resource(self) -> Resource | None:
        """The module's one resource; `device_config` has many."""
        return RESOURCES.get(self.module_name)

    def _given(self, reader: options.Reader, config: Any) -> dict[Resource, tuple[Any, str]]:
        if self._resource:
            return {self._resource: (config, "config")}
        if config is None:
            return {one: (None, "config") for one in RESOURCES.values() if self.session.has(one.node.module)}
        return {one: (given, f"config.{one.name}") for one, given in catalog.named(reader, config, "config").items()}

    def _options(self, config: Tree, resources: Iterable[Resource] | None) -> Any:
        return self._resource.write(config) if self._resource else catalog.to_config(config, resources)

    def _placed(self, fault: Fault, config: Tree) -> Fault:
        if not fault.path:
            return fault
        place = catalog.place_of(fault.path, config, "config.")
        if self._resource:
            place = place.replace(f"config.{self.module_name}", "config", 1)
        return Fault(fault.path, fault.message, fault.tag, place=place)

    def _refuse(self, faults: Iterable[Fault], config: Tree) -> None:
        if placed := [self._placed(fault, config) for fault in faults]:
            raise YangError(*placed)

    def _shown(self, config: Tree) -> Tree:
        """The tree with its secrets masked, unless the task keeps its whole result out of the logs."""
        if self._task.no_log:
            return config
        masked = secrets.mask(config)
        if masked != config:
            self.warn(f"secrets are shown as {secrets.MASK}; set no_log on the task to get them")
        return masked

    def _file(self, name: str, encoding: str | None) -> str:
        try:
            return self._text(Path(self._find_needle("files", name)).read_bytes(), encoding)
        except (AnsibleError, OSError):
            raise TaskError(f"{name}: no such file can be read beside the playbook or in files/") from None
        except ValueError as error:
            raise TaskError(f"{name}: {error}") from None

    def _text(self, octets: bytes, encoding: str | None) -> str:
        return self._decrypt(octets) if octets.startswith(b"$ANSIBLE_VAULT;") else text.decode(octets, encoding)

    def _config(self, arguments: dict[str, Any]) -> Any:
        if (name := arguments["config_file"]) is None:
            return arguments["config"]
        faults: list[str] = []
        content = self._file(name, arguments["encoding"])
        try:
            config = text_reader.parse(content, name, lambda *fault: faults.append(": ".join(fault)), self._decrypt)
        except text_reader.YamlError as error:
            faults.append(str(error))
        if faults:
            raise TaskError("\n".join(faults))
        return config

    def _decrypt(self, vaulted: str | bytes) -> str:
        try:
            return self._loader._vault.decrypt(vaulted).decode()
        except AnsibleError:
            raise ValueError("no vault password opens this value") from None

    def _parsed(self, arguments: dict[str, Any]) -> Result:
        given = arguments["running_config"]
        if given is None:
            given = self._file(arguments["running_config_file"], arguments["encoding"])
        # Templating turns JSON text into a dictionary, so that form is taken too.
        config, left_out = documents.parse(json.dumps(given) if isinstance(given, dict) else str(given))
        for fault in left_out:
            self.warn(f"left out of the result: {fault}")
        if self._resource:
            config = self._resource.select(config)
        return {"parsed": self._options(self._shown(config), None)}

    def _rendered(self, request: states.Request) -> Result:
        config = request.combined
        self._refuse(checks.faults(config, whole_entries=False), config)
        for fault in checks.faults(config, whole_entries=True):
            self.warn(f"not a whole configuration by itself: {self._placed(fault, config)}")
        return {"rendered": xml_codec.encode(self._shown(config), pretty=True)}

    def _gathered(self, config: Any) -> Result:
        reader = options.Reader()
        resources = list(self._given(reader, config))
        self._refuse(reader.faults, {})
        if self._resource and config is not None:
            self.warn("state gathered returns the whole resource; config is not used")
        current = self.session.get_config(_paths(resources))
        self._warn_of_misread(self.session.skipped)
        return {"gathered": self._options(self._shown(current), None if config is None else resources)}

    def _converge(self, request: states.Request, arguments: dict[str, Any]) -> Result:
        from ..module_utils.netconf.transaction import converge

        def plan(current: Tree) -> Tree:
            wanted = request.applied_to(current, keep_secrets=arguments["update_secrets"] == "on_create")
            if wanted != current:
                self._refuse(checks.new_faults(current, wanted), wanted)
            return wanted

        timeout = arguments["confirm_timeout"]
        if timeout is not None and timeout < 1:
            raise TaskError("confirm_timeout: must be at least 1 second")
        outcome = converge(
            self.session,
            _paths(request.trees),
            plan,
            check=self._task.check_mode,
            confirm_timeout=timeout,
            # An open session can outlive the loss of the management path, so only a new login proves it.
            still_answers=lambda: self.log_in().end(),
            lock_timeout=arguments["lock_timeout"],
            save=arguments["save"],
        )
        self._warn_of_misread(self.session.skipped)
        for warning in outcome.warnings:
            self.warn(warning)
        if self.session.capabilities.is_agent and arguments["state"] != "deleted":
            for fault in unhonoured_defaults.warnings(request.combined):
                self.warn(str(self._placed(fault, request.combined)))
        before = self._options(secrets.mask(outcome.before), request.trees)
        after = self._options(secrets.mask(outcome.after), request.trees) if outcome.xml else before
        result = {"changed": outcome.changed, "before": before, "after": after, "xml": outcome.xml}
        if self._task.diff and outcome.xml:
            result["diff"] = difference(outcome.before, outcome.after, request.trees)
        return result

    def _warn_of_misread(self, skipped: Iterable[Fault]) -> None:
        for message in dict.fromkeys(str(fault) for fault in skipped if not reading.is_foreign(fault)):
            self.warn(f"the device holds something that the model forbids, and it is left alone: {message}")


def _paths(resources: Iterable[Resource]) -> list[str]:
    return list(dict.fromkeys(resource.path for resource in resources))


def _check_sources(state: str, given: list[str]) -> None:
    wanted = SOURCES[2:] if state == "parsed" else SOURCES[:2]
    if len(given) > 1:
        raise TaskError(f"{given[0]} and {given[1]} exclude each other")
    if given and given[0] not in wanted:
        raise TaskError(f"state {state} does not use {given[0]}; it takes {' or '.join(wanted)}")
    if not given and state not in ("deleted", "gathered"):
        raise TaskError(f"state {state} needs {' or '.join(wanted)}")
