# Bernier and Cheung-Mon-Chan's method (2006), as published.
version: 1
model: upper_body
solver: particle_bp
method: paper
paper:
  samples: 300
  passes: 10
  hand_maps: true
  arm_maps: true
  true_rejection: false
