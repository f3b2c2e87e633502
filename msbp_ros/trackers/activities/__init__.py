"""What people do, read from their joints after they are tracked: gestures, the place that they point at, and falls."""
