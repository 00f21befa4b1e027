"""The folders mirror those of the package. `project` checks the packaging and the docs."""
