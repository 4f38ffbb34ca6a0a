"""What each holding does to the whole: its share of the tail, and of a crisis."""
