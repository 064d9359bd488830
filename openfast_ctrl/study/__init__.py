"""Many runs: their definition, plan, statistics, tuning and report."""
