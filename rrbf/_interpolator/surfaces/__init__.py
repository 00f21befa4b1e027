"""Run the other stages in turn, for each real component of the values.

`components` groups the components by their rows, and `axes` chooses the scale of the coordinates.
`surface` fits each one, with the help of `noisy` for measured values. `diagnosis` judges the
result, and `description` reports it to the caller.
"""
