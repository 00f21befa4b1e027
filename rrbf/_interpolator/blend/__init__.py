"""From local fits to results: weights, evaluation and differentiation matrices."""
