"""Jumps: a patch that holds one is fitted once for each side.

`pieces` sorts a patch's nodes by side, `splitting` lets the sides compete with the continuous fit,
and `sides` places the jump between them, and chooses among them at a query.
"""
