"""Formations of look-alike targets, held together by elastic links (Park 2008, section 4.1)."""
