# Park, Liu and Collins (2008), section 4.1, with the marching band's parameters from section 4.3.
version: 1
model: lattice
solver: msbp
alpha: 5.0
# beta = 0.1 is a deviation of 2.2 pixels, where the marchers stand 5 to 6 pixels apart.
elasticity: 0.4
# 69 samples
radius: 4
# 31 x 31 states for dbp
reach: 15
predict: false
adapt: false
occlusion: false
refine: false
