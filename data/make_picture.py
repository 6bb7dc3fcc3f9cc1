"""Draw the README's picture from the folder that `geocensor demo` wrote."""

import io
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import geocensor as gc

if __name__ == "__main__":
    folder, panels = Path(sys.argv[1]), []
    wells = gc.read_wells(folder / "wells.csv", value="nitrate", crs=25832)
    for band in ("expected", "p_exceed_50"):
        gc.plot(folder / "nitrate.tif", band, wells=wells).savefig(file := io.BytesIO(), dpi=70)
        panels.append(plt.imread(io.BytesIO(file.getvalue())))
    plt.imsave(Path(__file__).parents[1] / "docs" / "demo.png", np.hstack(panels))
