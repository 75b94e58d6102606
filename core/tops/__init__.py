"""Tree tops in a canopy height model, and their heights from measured trees."""

from .heights import TopHeights, calibrate_tops
from .matching import Matches, TopMatcher
from .search import Tops, TopSearch, find_tops

__all__ = [
    "Matches",
    "TopHeights",
    "TopMatcher",
    "TopSearch",
    "Tops",
    "calibrate_tops",
    "find_tops",
]
