"""The text of the systemd units.

NETCONF gets sshd processes of its own, one for each connection. They read the host's sshd configuration, so its rules
on who may log in hold here too; but that configuration is never edited, and the operator's sshd is never restarted.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from .install_options import CURRENT, InstallOptions

FOLDER = Path("/etc/systemd/system")
AGENT, LISTENER, SESSION = "nvo3d.service", "nvo3d-ssh.socket", "nvo3d-ssh@.service"

_RELAY = f"/usr/bin/python3 -IS {CURRENT}/nvo3d/relay.py"
SSHD_OPTIONS = (
    f"-oSubsystem=netconf {_RELAY}",
    f"-oForceCommand={_RELAY}",
    "-oDisableForwarding=yes",
    "-oPermitTTY=no",
    "-oClientAliveInterval=15",  # so that a client that has vanished loses its locks
    "-oClientAliveCountMax=4",
)

_HEADER = "# Written by nvo3.fabric.install_agent. Make changes with `systemctl edit`.\n"


def agent(options: InstallOptions) -> str:
    command = ["/usr/bin/python3", "-sP", "-m", "nvo3d", f"--node-name={options.node_name}", *options.options]
    return f"""{_HEADER}[Unit]
Description=NETCONF agent of an EVPN/VXLAN VTEP
Wants=frr.service
After=frr.service
# Docker drops forwarded packets by default if it is the one to turn forwarding on.
Before=docker.service
StartLimitIntervalSec=0

[Service]
Type=notify
Environment=PYTHONPATH={CURRENT}
ExecStart={_command_line(command)}
SyslogIdentifier=nvo3d
TimeoutStartSec=10min
Restart=always
RestartSec=2
# The DHCP servers that the agent starts must outlive its restarts.
KillMode=process
NoNewPrivileges=yes

[Install]
WantedBy=multi-user.target
"""


def listener(addresses: Iterable[str], port: int) -> str:
    streams = "".join(f"ListenStream={f'[{one}]' if ':' in one else one}:{port}\n" for one in addresses)
    return f"""{_HEADER}[Unit]
Description=NETCONF over SSH for nvo3d

[Socket]
{streams}BindIPv6Only=ipv6-only
FreeBind=yes
Accept=yes
NoDelay=yes
MaxConnections=256
MaxConnectionsPerSource=160
# By default a burst of connections closes the port for good.
TriggerLimitIntervalSec=0

[Install]
WantedBy=sockets.target
"""


def session() -> str:
    return f"""{_HEADER}[Unit]
Description=NETCONF session with nvo3d
CollectMode=inactive-or-failed

[Service]
ExecStart=-{_command_line(["/usr/sbin/sshd", "-i", *SSHD_OPTIONS])}
StandardInput=socket
StandardError=journal
RuntimeDirectory=sshd
RuntimeDirectoryPreserve=yes
"""


def _command_line(words: Iterable[str]) -> str:
    """Quoted as systemd.service(5) says, so that no word is split or expanded."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w=/.-]+", word, re.ASCII):
            return word
        escaped = re.sub(r'[\x00-\x1f"\\]', lambda found: f"\\x{ord(found[0]):02x}", word)
        return '"' + escaped.replace("%", "%%").replace("$", "$$") + '"'

    return " ".join(map(quoted, words))
