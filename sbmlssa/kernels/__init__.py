"""The simulation loops. They are plain functions over C structs, which numba compiles once."""
