"""Certificates and test reports: the laboratory, what they say, their register, and their digital form."""
