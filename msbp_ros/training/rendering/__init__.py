"""Draws rooms with people and things in them, as depth cameras see them."""
