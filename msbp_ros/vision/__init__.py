"""Camera geometry and image measurements. Knows nothing of graphs."""
