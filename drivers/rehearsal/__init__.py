"""A whole bench on a virtual clock: `rehearse`, and the history of a demo."""
