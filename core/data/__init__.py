"""What the statistics work on: the survey table and its labels, grids, regions and stands."""
