"""Long-run models of the tail, and the rules that say where it begins."""
