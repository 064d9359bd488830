"""Sizes the feedback laws on the linear aeroelastic model, so that every loop keeps its margins."""
