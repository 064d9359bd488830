"""Getting a study's runs done: the cache, this machine's cores and clusters."""
