"""The two networks: where people may be in the whole picture, and where the joints of one may be."""
