"""The transient hot wire and the needle probe."""
