"""What the algorithms share: the base class, a run and the parameter blocks."""
