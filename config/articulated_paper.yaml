# Park et al. (2008), section 4.2, as published: rigid limbs with a position and an angle, correlation with
# each limb's grey template from the first frame (alpha), springs at the joints (beta), and no prediction.
# Beta is in pixels, so the body is scaled to about its size in a frame of 486 x 640.
version: 1
model: articulated
solver: msbp
shape: rigid
motion: none
search: false
background: false
color_weight: 0
template_weight: 50
adaptation_s: 0
stiffness: 0.005
size_px: 120
radius: 3
iterations: 20
