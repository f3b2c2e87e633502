"""The likelihood of a limb's pose, and its prediction."""
