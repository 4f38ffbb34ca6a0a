"""Several series become one: by --weights, or as a file of holdings describes them."""
