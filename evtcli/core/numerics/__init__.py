"""General numerical tools, which know nothing of losses and work on many rows at once."""
