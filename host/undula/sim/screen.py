"""What the controller's 128 x 64 display shows, as text for a terminal or as a picture."""

import os
from dataclasses import dataclass
from pathlib import Path

from undula.atomic import replacing
from undula.errors import UndulaError

WIDTH = 128
HEIGHT = 64
_MARGIN = 3
_DARK_AND_LIT = (8, 10, 16, 215, 235, 255)
# Braille numbers its dots down the left column, then the right, with the bottom row added last.
_BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def check_picture_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".png":
        raise UndulaError("the screen is saved as PNG, so the name must end in .png", path)


@dataclass(frozen=True)
class Screen:
    """The firmware's frame buffer: each byte is a column of eight pixels, lowest bit on top."""

    pixels: bytes

    def lit(self, x: int, y: int) -> int:
        return self.pixels[y // 8 * WIDTH + x] >> y % 8 & 1

    def lines(self, *, compact: bool = False) -> list[str]:
        """32 lines of 128 half blocks, or if `compact` 16 lines of 64 Braille patterns."""
        if compact:
            return [
                "".join(self._braille(x, y) for x in range(0, WIDTH, 2))
                for y in range(0, HEIGHT, 4)
            ]
        return [
            "".join(" ▀▄█"[self.lit(x, y) + 2 * self.lit(x, y + 1)] for x in range(WIDTH))
            for y in range(0, HEIGHT, 2)
        ]

    def _braille(self, x: int, y: int) -> str:
        dots = (self.lit(x + right, y + down) for right, down in _BRAILLE_DOTS)
        return chr(0x2800 + sum(dot << place for place, dot in enumerate(dots)))

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def save(self, path: str | os.PathLike[str], scale: int = 4) -> None:
        """Write a PNG in which each pixel is `scale` wide, inside a dark margin."""
        from PIL import Image, ImageOps

        check_picture_name(path)
        values = bytes(self.lit(x, y) for y in range(HEIGHT) for x in range(WIDTH))
        image = Image.frombytes("P", (WIDTH, HEIGHT), values)
        image.putpalette(_DARK_AND_LIT)
        image = ImageOps.expand(image, _MARGIN, fill=0)
        image = image.resize((image.width * scale, image.height * scale), Image.Resampling.NEAREST)
        with replacing(path) as scratch:
            image.save(scratch, "PNG", optimize=True)
