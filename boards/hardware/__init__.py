"""What all real boards share. On the device, one board's `wiring` module joins this package."""
