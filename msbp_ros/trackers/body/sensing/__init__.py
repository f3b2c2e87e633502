"""What a frame gives before anybody is found: depth through any lens, and the floor."""
