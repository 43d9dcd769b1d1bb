"""The YANG models as a Linux VTEP reads them: configuration to a plan, and live facts to state. Pure."""

from nvo3d.models.reporting.report import state
from nvo3d.models.translator import Translation, Translator, translate

__all__ = ["Translation", "Translator", "state", "translate"]
