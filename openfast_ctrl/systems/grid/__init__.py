"""The battery, its schedulers and the microgrid: Ma (2017), chapters 5 and 6."""
