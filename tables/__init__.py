"""Tree and plot lists as people save them, from bytes to typed columns and positions."""
