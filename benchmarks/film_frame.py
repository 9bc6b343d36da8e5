"""CPU time to evaluate a 1360 × 1024 frame, orders included, beside a k-d tree search of the same table.

The frame is taken from inside the contact, so that every pixel is matched. The tree only finds the nearest
colour: it is not charged for the conversion to CIELAB, and it resolves no orders.
"""

import statistics
import time

import numpy as np
from scipy.spatial import KDTree
from skimage.color import xyz2lab
from skimage.color.colorconv import xyz_from_rgb

from acquisition.analysis.film.calibration import calibrate
from acquisition.analysis.film.film_map import ColourMatcher, compile_matching
from acquisition.analysis.film.static_contact import Circle, Optics, hertz_gap
from simulators.plants.optics import FILTER_WAVELENGTH, OIL_INDEX, PIXEL_SIZE, Microscope

SHAPE = (1024, 1360)


def main() -> None:
    optics, small = Optics(PIXEL_SIZE, FILTER_WAVELENGTH, 12.7e-3, 123.8e9, OIL_INDEX), Microscope(0)
    gap = hertz_gap(np.hypot(small.x, small.y), 160e-6, optics.ball_radius)
    table = calibrate(small.frame(gap, monochromatic=True), small.frame(gap), optics).table
    large = Microscope(0, small.optics, SHAPE, 0.5e-6)
    film = 305e-9 + 290e-9 * np.sin(large.x / 60e-6) * np.cos(large.y / 80e-6)
    frame, truth = large.frame(film), large.in_pixels(film)
    compile_matching()
    matcher, everything = ColourMatcher(table), Circle(679.5, 511.5, 852.0)
    spent = []
    for _ in range(16):
        started = time.process_time()
        found = matcher.evaluate(frame, everything)
        figures = (found.central, found.minimum, found.quality)
        spent.append(time.process_time() - started)
    ours = statistics.median(spent[1:])

    films = np.arange(table.films[0], table.films[-1], 1e-9)
    colours = np.column_stack([np.interp(films, table.films, each) for each in table.colours.T])
    rows, pixels = (xyz2lab(each / colours.max(axis=0) @ xyz_from_rgb.T) for each in (colours, frame))
    tree, searches = KDTree(rows), []
    for _ in range(3):
        started = time.process_time()
        nearest = films[tree.query(pixels)[1]]
        searches.append(time.process_time() - started)
    theirs = statistics.median(searches)

    print(f"film map: {ours * 1e3:.0f} ms, {1 / ours:.1f} frames/s (first frame {spent[0] * 1e3:.0f} ms)")
    print(f"k-d tree: {theirs * 1e3:.0f} ms, {theirs / ours:.1f} times as long")
    wrong = [np.mean(np.abs(each - truth) > 60e-9) for each in (found.film, nearest)]
    print(f"wrong order: {wrong[0]:.3%} of all pixels, the tree {wrong[1]:.3%}; good: {figures[2]:.1%}")


if __name__ == "__main__":
    main()
