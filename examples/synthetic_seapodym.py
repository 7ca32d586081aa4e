"""Write a small SYNTHETIC ocean in SEAPODYM's formats, with a parameter file, to try ibmtag's reader on.

The ocean and the effort are made up. The fish have the values of SEAPODYM's skipjack example, rounded.
"""

import argparse
import struct
from pathlib import Path

import numpy as np

LON, LAT = np.meshgrid(np.arange(141.0, 200, 2), np.arange(19.0, -20, -2))  # centres, north first
MONTHS = 2008 + (np.arange(24) + 0.5) / 12
PREY = {"epi": (0, 0, 4.0), "mmeso": (1, 0, 0.9), "hmbathy": (2, 0, 4.0)}  # layer by day and by night, and weight
SKIPJACK = {
    **{"b_sst_spawning": 31.1, "b_sst_habitat": 26.05, "T_age_size_slope": 2.83, "a_sst_spawning": 1.49},
    **{"a_sst_habitat": 3.0, "a_oxy_habitat": 0.0001, "b_oxy_habitat": 3.76, "vertical_movement": 1},
    **{"MSS_species": 0.489, "MSS_size_slope": 0.428, "sigma_species": 4.806, "c_diff_fish": 0.929},
    **{"Mp_mean_max": 0.2545, "Mp_mean_exp": 0.066, "Ms_mean_max": 0.00452, "Ms_mean_slope": 1.137, "M_mean_range": 0},
}
LENGTHS = np.round(92 * -np.expm1(-0.0677 * np.maximum(np.arange(37) - 1.0, 0.5)), 1)


def write_dym(path: Path, frames: np.ndarray, years: np.ndarray = MONTHS) -> None:
    frames = np.broadcast_to(frames, (len(years), *LON.shape))
    header = struct.pack("<4si2f3i2f", b"DYM2", 0, frames.min(), frames.max(), *frames.shape[::-1], *years[[0, -1]])
    parts = [LON.astype("<f4"), LAT.astype("<f4"), years.astype("<f4"), np.full(LON.shape, 3, "<i4")]
    path.write_bytes(header + b"".join(part.tobytes() for part in [*parts, frames.astype("<f4")]))


def write(folder: Path) -> Path:
    """Returns the parameter file."""
    folder.mkdir(parents=True, exist_ok=True)
    north = LAT - 3 * np.sin(2 * np.pi * MONTHS)[:, None, None]
    warm = 30 - (north / 7) ** 2 - (LON - 140) / 20
    for layer in range(3):
        write_dym(folder / f"u{layer}.dym", -0.3 * np.cos(north / 3) / (1 + layer))
        write_dym(folder / f"v{layer}.dym", 0.05 * np.sin(LON / 6) / (1 + layer))
        write_dym(folder / f"t{layer}.dym", warm - 9 * layer)
        write_dym(folder / f"oxy{layer}.dym", np.array(4.6 - 0.8 * layer))
    for group in PREY:
        write_dym(folder / f"Fbiom_{group}.dym", 0.05 + 0.15 * np.exp(-((north / 8) ** 2)))
    island = np.hypot(LON - 150, LAT + 8)
    np.savetxt(folder / "mask.txt", np.select([island < 3, island < 5], [0, 1], 3), "%d")
    np.savetxt(folder / "topo.txt", np.where(island < 5, 0.7, 1), "%g")
    rows = [
        f"1\t{2008 + month // 12}\t{month % 12 + 1}\t15\tS\t{lat}\t{lon}\t5\t100\t0"
        for month in range(24)
        for lat in (-2.5, 2.5)
        for lon in (152.5, 157.5, 162.5, 167.5)
    ]
    header = ["1", str(len(rows)), "f\tyr\tmm\tdd\tgr\tlat\tlon\tres\tE\tC"]
    (folder / "effort.txt").write_text("\n".join([*header, *rows, ""]), "utf-8")
    (folder / "skipjack.xml").write_text(_parameter_file(), "utf-8")
    return folder / "skipjack.xml"


def _parameter_file() -> str:
    values = {
        **{"longitudeMin": 140, "longitudeMax": 200, "latitudeMin": -20, "latitudeMax": 20, "nb_layer": 3},
        **{"deltaX": 120, "deltaY": 120, "deltaT": 30, "iterationNumber": 15, "strdir": "./", "strdir_fisheries": "./"},
        **{"str_file_mask": "mask.txt", "str_file_topo": "topo.txt"},
    }
    lists = {
        "life_stage": ["larvae", "juvenile", "adult"],
        "nb_cohort_life_stage": [1, 2, 34],
        "sp_unit_cohort": [30] * 36 + [600],
        "length": LENGTHS,
        "weight": np.round(2e-5 * LENGTHS**3, 4),
        "mask_fishery_sp": [1],
    }
    lines = [
        "<!-- A synthetic ocean and fishery -->",
        '<sp_name>skj</sp_name> <save_first_date year="2008" month="1" />',
        *(f'<{key} value="{value}" />' for key, value in values.items()),
        *(f'<{key} skj="{value}" />' for key, value in SKIPJACK.items()),
        *(f"<{key}><skj>{' '.join(map(str, items))}</skj></{key}>" for key, items in lists.items()),
        *(
            f"<strfile_{name} " + " ".join(f'layer{n}="{name}{n}.dym"' for n in range(3)) + " />"
            for name in ("u", "v", "t", "oxy")
        ),
        f"<frg_name>{' '.join(PREY)}</frg_name>",
        "<day_layer " + " ".join(f'{group}="{day}"' for group, (day, _, _) in PREY.items()) + " />",
        "<night_layer " + " ".join(f'{group}="{night}"' for group, (_, night, _) in PREY.items()) + " />",
        "<eF_habitat>" + "".join(f'<{group} skj="{e}" />' for group, (_, _, e) in PREY.items()) + "</eF_habitat>",
        '<list_fishery_name>S1</list_fishery_name> <file_catch_data><skj file1="effort.txt" /></file_catch_data>',
        '<q_sp_fishery><S1 skj="0.005"><variable dyn="0.01" /></S1></q_sp_fishery>',
        '<s_sp_fishery><S1 skj="13"><function_type value="3" /><length_threshold skj="52" />',
        '<right_asymptote skj="0.7" /></S1></s_sp_fishery>',
    ]
    return "\n".join(["<par>", *lines, "</par>", ""])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    print(write(parser.parse_args().folder))
