"""The graph of limbs, and the ways to solve it."""
