"""What the figures need beyond Matplotlib's defaults."""
