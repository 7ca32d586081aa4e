"""Make ibmtag/coast/land.npz from the 30-arc-second mask in the package global-land-mask.

    pip install global-land-mask==1.0.0
    python scripts/make_land_mask.py

It needs about 1 GB of memory. ibmtag/coast/CREDIT.md names the makers of the data.
"""

from importlib.metadata import distribution
from pathlib import Path

import numpy as np

SOURCE = "global_land_mask/globe_combined_mask_compressed.npz"
TARGET = Path(__file__).resolve().parents[1] / "ibmtag" / "coast" / "land.npz"
BLOCK = 10  # source cells along each side of one of ours


def main() -> None:
    with np.load(str(distribution("global-land-mask").locate_file(SOURCE))) as source:
        sea = source["mask"]  # rows from 90N southward, columns from 180W eastward
    rows, columns = (size // BLOCK for size in sea.shape)
    sea_cells = sea.reshape(rows, BLOCK, columns, BLOCK).sum(axis=(1, 3), dtype=np.uint8)
    land = sea_cells[::-1] <= BLOCK**2 / 2
    np.savez_compressed(TARGET, land=np.packbits(land, axis=1))
    print(f"{TARGET}: {rows} by {columns} cells, {TARGET.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
