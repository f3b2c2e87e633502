"""Real-time tracking of things made of linked parts, by belief propagation."""
