"""Send a file's bytes, fast on a clean line and patiently on a bad one."""

from base64 import b64encode
from collections.abc import Callable

from undula.link.channel import Channel

_LARGEST_CHUNK = 768
_SMALLEST_CHUNK = 48
_WINDOW = 3  # chunks under way, so that the line stays busy while the device writes its flash
_FAILURES = 40
_SILENCES = 8


def send_chunks(
    channel: Channel, content: bytes, offset: int, advance: Callable[[float], None]
) -> None:
    """Send `content` from `offset` on. Each reply names the offset that the device wants next."""
    size, sent = _LARGEST_CHUNK, offset
    under_way: dict[int, int] = {}  # sequence number -> end of its chunk
    successes = failures = silences = 0
    while offset < len(content):
        window = _WINDOW if size == _LARGEST_CHUNK else 1
        while len(under_way) < window and sent < len(content):
            chunk = content[sent : sent + size]
            sequence, line = channel.prepare("data", sent, b64encode(chunk).decode())
            channel.send(line)
            sent += len(chunk)
            under_way[sequence] = sent

        reply = channel.receive(2 * size * window)
        if reply and reply.sequence in under_way:
            wanted = int(channel.accepted(reply)["offset"])
            end = under_way[reply.sequence]
            if wanted > offset:
                advance(wanted - offset)
                offset, sent = wanted, max(sent, wanted)
                failures = silences = 0
            if wanted >= end:
                under_way = {number: stop for number, stop in under_way.items() if stop > wanted}
                successes += 1
                if successes % 12 == 0:
                    size = min(_LARGEST_CHUNK, 2 * size)
                continue
        elif reply and reply.verdict != "garbled":
            continue  # the answer to a chunk already given up

        failures += 1
        silences += reply is None
        if failures > _FAILURES or silences >= _SILENCES:
            raise channel.failure()
        under_way.clear()
        size, sent, successes = max(_SMALLEST_CHUNK, size // 2), offset, 0
