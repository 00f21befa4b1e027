"""From the caller's arguments to clean samples.

`units` strips quantities of their units, and `options` turns the options into `settings`. `rows`
leaves out gaps and gross errors, and `sites` merges repeated points.
"""
