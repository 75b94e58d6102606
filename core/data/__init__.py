"""What the statistics work on: the survey table, grids and regions."""
