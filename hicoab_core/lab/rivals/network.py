"""The small neural network behind NeuralUCB and EE-Net."""

import math

import numpy as np
from scipy.linalg.blas import saxpy, sger

from hicoab_core.arrays import Floats

HIDDEN = 100
RATE = 0.01
# Training stops at this mean squared error.
CLOSE_ENOUGH = 1e-3


class ArmNetwork:
    """One hidden ReLU layer over the disjoint encoding, trained on squared error, a pull a step.

    The disjoint encoding puts the context in the pulled arm's block of a long input vector and
    zeros elsewhere. Only that block's weights matter, so the long vector is never formed.
    """

    def __init__(self, arms: int, size: int, rng: np.random.Generator) -> None:
        first, second = 1 / math.sqrt(arms * size), 1 / math.sqrt(HIDDEN)
        shapes = ((arms, size, HIDDEN), first), (HIDDEN, first), (HIDDEN, second), (1, second)
        self.parameters = [rng.uniform(-b, b, shape).astype(np.float32) for shape, b in shapes]
        self._pulls: list[tuple[Floats, Floats, float, float]] = []
        self._rng = rng

    def evaluate(self, inputs: Floats) -> tuple[Floats, Floats, Floats]:
        """Outputs, and their gradients in the output weights and in the hidden biases.

        One input gives a row for each arm; a network of one arm also takes a row of inputs each.
        The gradient in an arm's first layer is the input times the one in the hidden biases.
        """
        weights, biases, outputs, offset = self.parameters
        hidden = np.maximum(inputs.astype(np.float32) @ weights + biases, 0).reshape(-1, HIDDEN)
        return hidden @ outputs + offset, hidden, (hidden > 0) * outputs

    def add(self, arm: int, inputs: Floats, target: float) -> None:
        # The transpose is a view in column order, which BLAS updates in place.
        block, squared_length = self.parameters[0][arm].T, float(inputs @ inputs) + 1
        self._pulls.append((block, inputs.astype(np.float32), squared_length, float(target)))

    def train(self, steps: int, decay: float = 0.0) -> None:
        """Pass over the pulls in a random order until they are fitted or the steps run out."""
        order, taken = self._rng.permutation(len(self._pulls)).tolist(), 0
        while taken < steps:
            errors = [self._step(*self._pulls[pull]) for pull in order[: steps - taken]]
            taken += len(errors)
            if np.mean(np.square(errors)) <= CLOSE_ENOUGH:
                break
        # Decay touches every arm's block, so it is applied once for all the steps.
        for values in self.parameters:
            values *= (1 - RATE * decay) ** taken

    def _step(self, block: Floats, inputs: Floats, squared_length: float, target: float) -> float:
        """Take one gradient step on one pull, and return the error from before the step."""
        _, biases, outputs, offset = self.parameters
        hidden = np.maximum(block.dot(inputs) + biases, 0)
        error = float(hidden.dot(outputs) + offset[0]) - target
        slopes = np.sign(hidden) * outputs
        # No step may carry the output past its target. At the plain rate, some runs diverge.
        reach = float(slopes.dot(slopes)) * squared_length + float(hidden.dot(hidden)) + 1
        pace = -error * min(2 * RATE, 1 / reach)
        sger(pace, slopes, inputs, a=block, overwrite_a=True)
        saxpy(slopes, biases, a=pace)
        saxpy(hidden, outputs, a=pace)
        offset[0] += pace
        return error
