// The core includes this header for pins, which the port does not have.
