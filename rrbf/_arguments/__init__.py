"""What a caller may pass: options, arrays, units, the names of columns, and codes for gaps."""
