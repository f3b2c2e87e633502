# Wu, Hua and Yu (2003), as published: affine cardboard limbs, constant acceleration, edge and intensity
# likelihoods, and sequential mean field Monte Carlo with importance sampling. The paper gives no noise
# levels or stiffness. `stiffness: 0` gives its baseline of independent trackers.
version: 1
model: articulated
solver: mfmc
shape: affine
motion: acceleration
search: false
background: false
color_weight: 0
template_weight: 0
edge_weight: 1
adaptation_s: 0
stiffness: 0.05
size_px: 60
particles: 200
iterations: 5
