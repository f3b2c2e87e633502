# Comaniciu and Ramesh (2000) as published: one RGB histogram, three bandwidths, and a Kalman
# filter that coasts through occlusion. The paper assumes a model update; `adaptation: 1` turns it on.
version: 1
model: color
solver: mean_shift
method: paper
adaptation: 0
redetect: false
