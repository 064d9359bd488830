"""OpenFAST input files: read, edited, copied, generated, and turned into a `Turbine`."""
