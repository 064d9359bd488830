"""Linear models of a turbine, their modes, and the margins of a loop. Nothing here imports python-control."""
