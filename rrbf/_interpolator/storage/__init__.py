"""What outlasts a process: the compiled engine, and pickled interpolators."""
