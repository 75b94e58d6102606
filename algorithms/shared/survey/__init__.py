"""A layer as the survey table: read in one place, screened once, with the draw that it records."""
