"""A tree tally and its list of plots: read, matched and checked."""
