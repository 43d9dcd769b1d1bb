# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_trace
short_description: Follow a packet from one host to another, or find a host
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - The action behind the role trace.
  - It reads live state and sends probes, and changes nothing.
  - The task fails only for bad input. RV(summary) says whether the packet does not arrive.
extends_documentation_fragment:
  - nvo3.fabric.playbook
  - nvo3.fabric.playbook.sessions
options:
  trace_from:
    description: The IP address or MAC of the sender. Without it, the trace only says where trace_to is.
    type: str
  trace_to:
    description: The IP address or MAC of the receiver. It must be given.
    type: str
  trace_tenant:
    description: The tenant of the sender, or of the one host, where an address is in several.
    type: str
  fabric_probes:
    description: >-
      Whether the agents send packets along the way. If false, state alone decides. Without it or the variable,
      true.
    type: bool
"""

EXAMPLES = r"""
- name: Trace the packet
  nvo3.fabric.fabric_trace:
    fabric_file: fabric.yml
    trace_from: 198.19.10.101
    trace_to: 198.19.20.101
  run_once: true
  register: result
  failed_when: not result.summary.succeeded
"""

RETURN = r"""
summary:
  description: >-
    Whether the trace C(succeeded), a C(message), the C(hops), the C(hosts) that were found, and the problem for
    each node that C(failed).
  returned: success
  type: dict
"""
