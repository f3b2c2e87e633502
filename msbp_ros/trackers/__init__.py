"""One sub-package per model, and the types that they share."""
