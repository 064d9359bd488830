"""Linear analysis of a turbine with any controller: the `linearize` function, its result and its report."""
