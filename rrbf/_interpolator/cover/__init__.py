"""Where the patches lie, which nodes each holds, and which patches hold a point."""
