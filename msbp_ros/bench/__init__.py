"""What `msbp bench` runs: speed beside peers, and the papers' experiments."""
