"""A person's upper body in 3D, from depth or a stereo pair."""
