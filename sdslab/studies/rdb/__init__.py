"""What a dump costs once it is loaded, found in one pass and without loading it."""
