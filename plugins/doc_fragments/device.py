# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Documentation that the modules for one device share."""

from __future__ import annotations


class ModuleDocFragment:
    DOCUMENTATION = r"""
options: {}
requirements:
  - lxml
  - ncclient
  - xmltodict
notes:
  - Needs the connection C(ansible.netcommon.netconf), except for the states that use no device.
    Each task logs in with that connection's settings.
  - Check mode is supported, and writes nothing.
"""

    RESOURCE = r"""
options:
  config_file:
    description:
      - A YAML or JSON file that holds what O(config) would. It is looked for as other files of a play or role are.
      - It is not templated, and it is read much faster than large variables. Vault values and vaulted files work.
    type: path
  running_config:
    description: For O(state=parsed), a configuration as XML or as RFC 7951 JSON text.
    type: str
  running_config_file:
    description: For O(state=parsed), a file with that text, in UTF-8, UTF-16 or the code page of O(encoding).
    type: path
  encoding:
    description: The code page of a file that is not Unicode, such as V(cp1252).
    type: str
  state:
    description: What to do with O(config).
    type: str
    default: merged
    choices:
      merged: Add what is given, and keep the rest.
      replaced: Make each given entry exactly so, and keep the other entries.
      overridden: Make the whole resource exactly so.
      deleted: >-
        Remove the entries that are given by their keys alone, and of the other entries the children that are given.
        Without O(config), remove every entry. An empty O(config) removes nothing.
      gathered: Read the resource from the device.
      rendered: Turn O(config) into XML, with no device.
      parsed: Turn O(running_config) into options, with no device.
  confirm_timeout:
    description:
      - Make a confirmed commit with this timer, in seconds, and confirm it only after a new login to the device works.
      - If the change cuts the management path, the device undoes it by itself.
    type: int
  lock_timeout:
    description: How many seconds to keep trying while another session holds the lock.
    type: int
    default: 10
  save:
    description:
      - On a device with a separate startup configuration, save the whole running configuration to it at the end.
      - It is also saved if the resource needs no change but differs from the startup configuration.
      - Other devices keep a change by themselves.
    type: bool
    default: false
  update_secrets:
    description:
      - V(always) sends a password or key whenever it differs from what the device reports.
      - V(on_create) sends it only with a new entry. Use it for devices that hash or hide secrets, where the comparison
        would report a change on every run.
    type: str
    default: always
    choices: [always, on_create]
notes:
  - Diff mode is supported. A run with nothing to change takes no lock.
  - Results show each secret as C(********). Given back in O(config), that text keeps the device's secret.
    With C(no_log) on the task, the states V(gathered), V(rendered) and V(parsed) return the secrets themselves.
"""
