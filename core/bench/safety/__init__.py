"""What may be switched on, what switches it off, and the alarms."""
