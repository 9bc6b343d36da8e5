"""The tools that make the manual's pictures and generated pages, and run its examples."""
