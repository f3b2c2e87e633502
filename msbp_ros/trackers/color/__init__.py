"""Single objects by colour: mean shift and a Kalman filter (Comaniciu and Ramesh, 2000)."""
