"""Bernier and Cheung-Mon-Chan's method (2006): a particle filter for each limb, joined by belief propagation."""
