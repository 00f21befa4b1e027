"""What several parts of the package share. Nothing here imports from those parts, or Numba."""
