"""The part of a mark that the proxies explain."""
