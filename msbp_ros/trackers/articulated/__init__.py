"""A chain or tree of loose limbs in the image (Park 2008, section 4.2; Wu 2003)."""
