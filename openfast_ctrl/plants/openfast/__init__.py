"""Real OpenFAST as a plant: setting a deck up, running it, and reading its failures."""
