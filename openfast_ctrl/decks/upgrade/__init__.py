"""Brings a deck of any OpenFAST release since 3.0 to a later one. `api.py` is the way in."""
