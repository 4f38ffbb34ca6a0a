"""Mathematics: arrays in, frozen results out."""
