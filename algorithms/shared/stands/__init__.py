"""Drawing and estimating stand by stand."""
