"""Each device's daily results and peer indicators."""
