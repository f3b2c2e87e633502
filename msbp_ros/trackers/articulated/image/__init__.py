"""The window around a body, and what is behind it."""
