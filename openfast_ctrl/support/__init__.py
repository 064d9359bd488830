"""What every layer needs and that knows no turbine: compilation, paths, processes, text and validation."""
