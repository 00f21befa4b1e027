"""Kernels, dense linear algebra, derivative jets, compilation and threads."""
