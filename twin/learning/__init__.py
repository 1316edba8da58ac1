"""Kernels and structured prediction of a demonstrated rhythm."""
