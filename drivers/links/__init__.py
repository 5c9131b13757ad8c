"""From an address to bytes, lines and Modbus frames."""
