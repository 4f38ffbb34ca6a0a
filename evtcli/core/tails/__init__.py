"""Unconditional models of the loss tail, and the rules that choose where the tail begins."""
