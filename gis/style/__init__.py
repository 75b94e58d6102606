"""How outputs look when they are loaded into a project."""
