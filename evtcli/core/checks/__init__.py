"""How well a model fits, and how its forecasts fared."""
