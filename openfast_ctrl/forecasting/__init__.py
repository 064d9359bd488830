"""Long wind records and their forecasts."""
