"""Film thickness and topography from interferograms."""
