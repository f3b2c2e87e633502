"""People from a colour picture: the same estimator, with a pose detector as its likelihood."""
