"""What the office and the field must agree on. Runs on both CPython and MicroPython."""
