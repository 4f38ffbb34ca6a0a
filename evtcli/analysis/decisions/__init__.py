"""From a figure to a decision: what-if trades, incremental ES and hedges."""
