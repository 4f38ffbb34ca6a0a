"""The next period's loss from fading means, with nothing to converge."""
