"""Text, TOML, JSON and workbooks on the disk, read and written safely."""
