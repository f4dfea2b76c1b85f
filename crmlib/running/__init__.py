"""Running notebooks, rendering pages and the command line."""
