"""The scenario's [[actions]], which are carried out whatever the policy."""

from .opening import Opening, opening_of

__all__ = ["Opening", "opening_of"]
