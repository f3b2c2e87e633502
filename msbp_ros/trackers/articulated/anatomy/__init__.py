"""What a body is made of: limbs, their joints, and a person's layout."""
