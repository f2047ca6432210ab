// The core requires this header; the port has no hardware layer to declare in it.
