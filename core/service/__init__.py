"""A bench's processes: starting, resuming, stopping and switching off, and the client's side of them."""
