"""The first population. The loop scatters every source that the rule has left out."""

from abcix_core.colony.part import Part
from abcix_core.colony.roles import INITIALIZATION

INITIALIZATION.add("uniform", Part(None))
INITIALIZATION.admit_users()
