"""The declared conductivity and resistance of a product, from the results of many specimens."""
