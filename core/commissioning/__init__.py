"""`commission`: a guided first contact with a bench's instruments, sensors and heaters."""
