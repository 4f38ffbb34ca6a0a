"""Results become one document, which the terminal, HTML and PDF render."""
