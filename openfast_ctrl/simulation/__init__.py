"""One run: its settings, case, result, metrics, replay and export."""
