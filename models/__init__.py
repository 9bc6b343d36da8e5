"""Physics in SI units: numbers and arrays in, numbers and arrays out."""
