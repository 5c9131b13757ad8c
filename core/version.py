"""The release. The packaging reads it from here, because asking the packaging is slow."""

VERSION = "0.2.0"
