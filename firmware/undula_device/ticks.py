"""Time on a millisecond counter that wraps at 2**30, every 12 days."""


def since(now: int, then: int) -> int:
    return (now - then) & 0x3FFFFFFF
