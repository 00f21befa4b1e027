"""One patch: the candidate fits, the quotient, the choice among them, and the guard."""
