"""Installs, upgrades and removes nvo3d."""

from __future__ import annotations

import grp
import html
import os
import re
import shutil
import zipfile
from pathlib import Path

from . import checks, drop_ins, frr, units
from .host import Host, SetupError, agent_status, read, under_systemd
from .install_options import CURRENT, DATASTORE, PROGRAM, READ_ONLY, READ_WRITE, InstallOptions


def install(host: Host, options: InstallOptions, archive: Path, release: str, *, frr_is_new: bool) -> None:
    """`release` names the archive's content. If the new agent does not start, the one before it runs again."""
    unit, wanted = units.FOLDER / units.AGENT, units.agent(options)
    old_release, old_unit = _current_release(), read(unit)
    differs = (old_release, old_unit) != (release, wanted)
    if differs:
        _refuse_during_rollout()
        _unpack(host, options, archive, release)
    _converge_groups(host, options)
    drop_ins.install(host)
    frr.converge(host, options, just_installed=frr_is_new)
    if differs:
        try:
            _activate(host, options, release, wanted)
        except SetupError as error:
            journal = host.ask("journalctl", "--unit", units.AGENT, "--lines=15", "--output=cat").stdout
            if not (old_release and old_unit):
                host.ask("systemctl", "stop", units.AGENT)
                raise SetupError(f"nvo3d did not start: {error}\n{journal}") from None
            _activate(host, options, old_release, old_unit)
            raise SetupError(
                f"the new nvo3d did not start, so the one before it runs again: {error}\n{journal}"
            ) from None
        finally:
            _remove_other_releases(host)
    _converge_listener(host, options)
    for name in (units.AGENT, units.LISTENER):
        if host.ask("systemctl", "is-enabled", "--quiet", name).returncode:
            host.do("systemctl", "enable", name)
        if options.start and not host.active(name):
            host.do("systemctl", "start", name)


def remove(host: Host, *, purge: bool) -> None:
    """What the agent has programmed goes on forwarding. Packages, and FRR's choice of daemons, stay."""
    _refuse_during_rollout()
    present = [name for name in (units.LISTENER, units.AGENT, units.SESSION) if (units.FOLDER / name).exists()]
    for name in present:
        if name != units.SESSION:
            host.do("systemctl", "disable", *(["--now"] if under_systemd() else []), name)
    for name in present:
        if host.change(f"remove {units.FOLDER / name}"):
            (units.FOLDER / name).unlink()
    if present and under_systemd():
        host.do("systemctl", "daemon-reload")
    drop_ins.remove(host)
    frr.release(host)
    for group in (READ_WRITE, READ_ONLY):
        if _members(group) is not None:
            host.do("groupdel", group)
    for folder in (PROGRAM, *([DATASTORE] if purge else [])):
        if folder.exists() and host.change(f"remove {folder}"):
            shutil.rmtree(folder)


def _refuse_during_rollout() -> None:
    if "<outcome>pending</outcome>" in (agent_status() or ""):
        raise SetupError("a confirmed commit is waiting, and stopping the agent would undo it: try again afterwards")


def _current_release() -> str | None:
    return os.readlink(CURRENT) if CURRENT.is_symlink() and CURRENT.exists() else None


def _unpack(host: Host, options: InstallOptions, archive: Path, release: str) -> None:
    """Beside the running release, which is not touched until this one has proved that it loads."""
    target, staging = PROGRAM / release, PROGRAM / "staging"
    if not target.exists() and host.change(f"unpack {target}"):
        shutil.rmtree(staging, ignore_errors=True)
        with zipfile.ZipFile(archive) as files:
            files.extractall(staging)
        host.ask("/usr/bin/python3", "-I", "-m", "compileall", "-q", str(staging))
        os.sync()
        staging.rename(target)
    if host.check_mode:
        return
    trial = "import sys, nvo3d.__main__, nvo3d.vtep; nvo3d.settings.parse(sys.argv[1:])"
    done = host.ask("env", f"PYTHONPATH={target}", "/usr/bin/python3", "-sP", "-c", trial, *options.options)
    if done.returncode:
        _remove_other_releases(host)
        raise SetupError(f"the new nvo3d cannot run, and was not installed: {done.stderr.strip().splitlines()[-1]}")


def _activate(host: Host, options: InstallOptions, release: str, unit: str) -> None:
    if _current_release() != release and host.change(f"point {CURRENT} at {release}"):
        link = PROGRAM / "next"
        link.unlink(missing_ok=True)
        link.symlink_to(release)
        link.replace(CURRENT)
    if host.write(units.FOLDER / units.AGENT, unit) and under_systemd():
        host.do("systemctl", "daemon-reload")
    if options.start:
        host.do("systemctl", "restart", units.AGENT)
        if not host.check_mode:
            _require_answer()


def _require_answer() -> None:
    if (status := agent_status()) is None:
        raise SetupError("it does not answer on its socket")
    if refusal := re.search(r"<error-message[^>]*>([^<]*)", status):
        raise SetupError(html.unescape(refusal[1]))


def _remove_other_releases(host: Host) -> None:
    if not host.check_mode:
        for folder in PROGRAM.iterdir():
            if not folder.is_symlink() and folder.name != _current_release():
                shutil.rmtree(folder, ignore_errors=True)


def _converge_listener(host: Host, options: InstallOptions) -> None:
    listener = units.listener(checks.listen_addresses(host, options), options.port)
    moved = host.write(units.FOLDER / units.LISTENER, listener)
    if (host.write(units.FOLDER / units.SESSION, units.session()) or moved) and under_systemd():
        host.do("systemctl", "daemon-reload")
    if moved and options.start:
        host.do("systemctl", "restart", units.LISTENER)


def _members(group: str) -> set[str] | None:
    try:
        return set(grp.getgrnam(group).gr_mem)
    except KeyError:
        return None


def _converge_groups(host: Host, options: InstallOptions) -> None:
    for group, named in ((READ_WRITE, options.users), (READ_ONLY, options.read_only_users)):
        members = _members(group)
        if members is None:
            host.do("groupadd", "--system", group)
        wanted = set(members or ()) if named is None else set(named)
        if group == READ_WRITE and named is None:
            wanted = (wanted | {options.login}) - {"root", *(options.read_only_users or ())}
        if wanted != (members or set()):
            host.do("gpasswd", "--members", ",".join(sorted(wanted)), group)
