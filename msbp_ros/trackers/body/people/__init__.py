"""Everybody over time: who exists, and who is who."""
