"""Validation, benchmarks and the papers' experiments. They are not shipped."""
