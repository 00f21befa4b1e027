"""What `rrbf.method` keeps out of its file: the checks, the calculus and the error estimate."""
