"""A package, so that the one named `tests` that PyBLP installs cannot shadow it."""
