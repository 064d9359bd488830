"""What steps beside the turbine: the grid and the gearbox."""
