"""Compiled code. Kernels trust their arguments: callers validate first."""
