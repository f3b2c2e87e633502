"""The default method: limbs are scored by what the whole body explains, not one by one."""
