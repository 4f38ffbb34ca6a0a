"""Tables of what holdings files call their columns, instruments, sides and markets."""
