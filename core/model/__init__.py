"""One linear mixed model: its solver, and the terms that maps and stand means are built from.

| Module | Holds |
|---|---|
| `penalised`, `terms`, `equations` | The solver; levels, such as species, plots and stands |
| `surface` | A ridge line and a smooth surface in any number of proxies |
| `fields` | Random fields of position, at points and over areas |
| `variance` | How the variance of the errors changes with the mean |
| `zeros` | What to say of a value that hardly any plot has |
| `gaps` | Which proxies each place is predicted from, where some are missing |
"""
