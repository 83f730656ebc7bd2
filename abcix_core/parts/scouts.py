"""Scout rules: each abandons exhausted sources at the end of a cycle."""

from abcix_core.colony.part import Part
from abcix_core.colony.roles import SCOUTS
from abcix_core.colony.state import LIMIT, Colony

SCOUTS.add("none", Part(None))
SCOUTS.admit_users(LIMIT)


@SCOUTS.part("one", LIMIT)
def one_scout(colony: Colony, limit: int) -> None:
    """Step 10. The new source keeps the old one's rate."""
    stalest, longest = 0, colony.counter[0]
    for i in range(colony.size):
        if colony.counter[i] > longest:
            stalest, longest = i, colony.counter[i]
    if longest > limit:
        colony.scatter(stalest)
