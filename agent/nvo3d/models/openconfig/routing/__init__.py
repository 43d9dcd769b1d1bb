"""The routing part of OpenConfig: protocols, policies, table connections and leaking."""

from nvo3d.models.openconfig.routing.instances import translate
from nvo3d.models.openconfig.routing.state import state

__all__ = ["state", "translate"]
