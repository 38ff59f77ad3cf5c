"""Rebuild the files of the paper's two samples in data/: `python -m benchmarks.shops.samples`."""

from hicoab_core.lab.samples.folders import SHIPPED, files_of, open_seller

# A larger file is not shipped, and is simulated when the sample is opened.
LARGEST_SHIPPED = 2**20

if __name__ == "__main__":
    for key in "noodles", "manicure":
        for file in files_of(open_seller(key)):
            if len(file.content) <= LARGEST_SHIPPED:
                (SHIPPED / key / file.name).write_bytes(file.content)
