"""Turn figures into PNG files that are sharp and small."""

import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

# Shape (height, width), each pixel's colour packed as the bytes R, G, B, 0.
Pixels = NDArray[np.uint32]

DENSITY = 2  # pixels drawn for each pixel of the page, each way
TILE = 16  # the side of the squares in which two frames are compared
CLEAR = 255  # the palette's last entry is transparent
UNSEEN = 2000  # squared colour error, summed over its pixels, that needs no entry


def rasterise(figure: Figure) -> Pixels:
    # savefig would draw everything twice, the first time only to lay it out.
    canvas, dpi = figure.canvas, figure.dpi
    try:
        figure.dpi = DENSITY * dpi
        (agg := FigureCanvasAgg(figure)).draw()
    finally:
        figure.set_canvas(canvas)
        figure.dpi = dpi
    drawn = Image.fromarray(np.asarray(agg.buffer_rgba()))
    on_paper = Image.alpha_composite(Image.new("RGBA", drawn.size, "white"), drawn)
    return np.asarray(on_paper).view("<u4")[..., 0] & np.uint32(0xFFFFFF)


def as_png(pixels: Pixels, over: Pixels | None = None) -> bytes:
    """Encode with a palette, leaving clear whatever `over` already shows."""
    colours, counts = np.unique(pixels, return_counts=True)
    channels = colours.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]
    palette, nearest = _choose_palette(channels, counts)
    entry_of = np.zeros(2**24, np.uint8)
    entry_of[colours] = nearest
    entries = entry_of[pixels]
    if over is not None:
        entries[~_whole_tiles(pixels != over)] = CLEAR
    image = Image.fromarray(entries)
    image.putpalette(palette.tobytes())
    file = io.BytesIO()
    image.save(file, "png", transparency=None if over is None else CLEAR)
    return file.getvalue()


def _choose_palette(
    channels: NDArray[np.uint8], counts: NDArray[np.intp]
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Keep adding the colour that is worst served, so that flat areas stay exact.

    Returns the palette, and each colour's entry in it.
    """
    red, green, blue = channels.T.astype(np.int32)
    palette = np.zeros((CLEAR + 1, 3), np.uint8)
    nearest = np.zeros(len(counts), np.uint8)
    error = np.full(len(counts), 3 * 256**2)
    for entry in range(CLEAR):
        harm = error * counts
        k = harm.argmax()
        if harm[k] < UNSEEN:
            break
        palette[entry] = channels[k]
        distance = (red - red[k]) ** 2 + (green - green[k]) ** 2 + (blue - blue[k]) ** 2
        nearest[distance < error] = entry
        error = np.minimum(error, distance)
    return palette, nearest


def _whole_tiles(changed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Widen a mask to whole squares, which compress better than scattered pixels."""
    height, width = changed.shape
    rows = np.logical_or.reduceat(changed, np.arange(0, height, TILE), axis=0)
    tiles = np.logical_or.reduceat(rows, np.arange(0, width, TILE), axis=1)
    return tiles.repeat(TILE, axis=0).repeat(TILE, axis=1)[:height, :width]
