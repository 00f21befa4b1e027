"""Users' formulas: reading them from text, and differentiating them."""
