"""The screens for a laboratory and for issuing its certificates."""
