"""Anderson acceleration of a fixed-point iteration (Walker and Ni, 2011)."""

import numpy as np
from scipy.linalg import lapack

from hicoab_core.arrays import Floats

MEMORY = 10
_RIDGE = 1e-8


class Anderson:
    """Mixes the last few steps so that their residuals cancel as nearly as they can.

    Inner products pair the first `paired` entries of one vector with the last of the other, as
    the points of a `Quadratic` require.
    """

    def __init__(self, size: int, paired: int) -> None:
        self._paired = paired
        self._step_changes = np.empty((MEMORY, paired))
        self._image_changes = np.empty((MEMORY, size))
        self._gram = np.zeros((MEMORY, MEMORY))
        self._overlaps = np.zeros(MEMORY)
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    @property
    def mixing(self) -> bool:
        """Whether the last proposal was anything but the plain step."""
        return self._count > 0

    def propose(self, point: Floats, step: Floats, measured: Floats | None = None) -> Floats:
        """The next point, where the plain iteration would go to `point + step`.

        Inner products see the step as `measured`, if that is given.
        """
        image, flat = (point + step).ravel(), step.ravel() if measured is None else measured
        last, self._last = self._last, (image, flat)
        if last is None:
            return image.reshape(point.shape)
        last_image, last_step = last
        slot, used, paired = self._count % MEMORY, min(self._count + 1, MEMORY), self._paired
        self._count += 1
        np.subtract(image, last_image, out=self._image_changes[slot])
        change = flat - last_step
        self._step_changes[slot] = change[:paired]
        products = self._step_changes[:used] @ change[-paired:]
        self._gram[slot, :used] = self._gram[:used, slot] = products
        self._gram[slot, slot] *= 1 + _RIDGE
        self._overlaps[:used] += products
        self._overlaps[slot] = change[:paired] @ flat[-paired:]
        _, weights, failed = lapack.dposv(self._gram[:used, :used], self._overlaps[:used])
        if failed:
            self.forget()
            return image.reshape(point.shape)
        return (image - weights @ self._image_changes[:used]).reshape(point.shape)
