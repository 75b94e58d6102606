"""The parts of "Stand list from a tally"."""
