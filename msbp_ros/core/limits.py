"""Limits on input, set above real use, so that a mistake is refused before it exhausts memory."""

MAX_IMAGE_SIDE_PX = 8192
MAX_TARGETS = 20_000
MAX_LINKS = 200_000
MAX_PARTICLES = 3_000
