"""The simulator's board: pipes for its ports, and a clock and buttons that the host works."""
