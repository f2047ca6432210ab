"""The field controller's firmware. A board hands `Controller` its streams and clock."""
