"""Sources of frames, the files that users keep, and drawing."""
