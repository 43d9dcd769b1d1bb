"""The routing part of OpenConfig: protocols, policies, table connections and leaking."""

from nvo3d.models.openconfig_routing.instances import translate
from nvo3d.models.openconfig_routing.live import state

__all__ = ["state", "translate"]
