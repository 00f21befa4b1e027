"""Jumps: a patch that holds one is fitted once for each side.

`pieces` sorts a patch's nodes by side, `gates` places the jump between them, `splitting` lets the
sides compete with the continuous fit, and `sides` chooses among them at a query.
"""
