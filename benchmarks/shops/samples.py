"""Rebuild the files of the paper's two samples in data/: `python -m benchmarks.shops.samples`."""

import numpy as np
from scipy import linalg

from benchmarks.shops import sample_manicure, sample_noodles
from benchmarks.shops.sample_parts import files_of
from hicoab_core.lab.samples.folders import SHIPPED
from hicoab_core.lab.samples.seller import Seller

MAKERS = {"noodles": sample_noodles, "manicure": sample_manicure}
SEED = 2024
# A larger file is not shipped, and is simulated when the sample is opened.
LARGEST_SHIPPED = 2**20


def draw_seller(key: str) -> Seller:
    return MAKERS[key].draw_seller(np.random.default_rng(SEED))


def truth(seller: Seller) -> dict[str, np.ndarray]:
    """The arrays that `Seller.read` takes.

    Appeal has a low rank, so it is kept as a few products' appeal and every product's weights on
    those, which is a hundredth of the size.
    """
    appeal = seller.appeal.reshape(-1, len(seller.products))
    _, pivots = linalg.qr(appeal, mode="r", pivoting=True)
    basis = pivots[: np.linalg.matrix_rank(appeal)]
    return {
        "days": seller.days.to_numpy(),
        "offered": seller.shelves.offered,
        "price": seller.shelves.price,
        "list_price": seller.shoppers.list_price,
        "slope": seller.shoppers.slope,
        "outside": np.array(seller.shoppers.outside),
        "appeal_basis": seller.appeal[..., basis],
        "appeal_weights": np.linalg.lstsq(appeal[:, basis], appeal)[0],
        "visitors": seller.visitors,
        "cost": seller.cost,
        "extra_columns": np.array(list(seller.extra_columns), dtype=str),
        **seller.extra_columns,
    }


if __name__ == "__main__":
    for key in MAKERS:
        seller = draw_seller(key)
        np.savez_compressed(SHIPPED / key / "truth.npz", **truth(seller))
        for file in files_of(seller):
            if len(file.content) <= LARGEST_SHIPPED:
                (SHIPPED / key / file.name).write_bytes(file.content)
