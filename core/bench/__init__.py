"""The recorder and all that it works: scanning, outputs, interlocks, loops and plans."""
