"""Results become matplotlib figures. Nothing is estimated here."""
