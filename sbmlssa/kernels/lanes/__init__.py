"""Driving runs in SIMD lanes. Generated code does the firing: see `codegen.lanes`."""
