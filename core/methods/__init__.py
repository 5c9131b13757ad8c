"""The measurement methods, a folder each, and the catalogue by which all other code reaches them."""
