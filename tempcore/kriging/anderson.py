"""Anderson acceleration of a fixed-point iteration."""

from collections import deque

import numpy as np

# How many earlier passes are mixed.
MEMORY = 15
# After this many passes the mixing is taken to have stalled. Sooner, distrust would slow most fits.
PATIENCE = 30


class Anderson:
    """The mixture of recent iterates whose steps, with these `weights`, most nearly cancel.

    Mixing is also drawn to a place where the step is small but never zero, and can linger there.
    So once `PATIENCE` has run out, a mixture that goes against the step is refused and forgotten.
    """

    def __init__(self, weights: np.ndarray) -> None:
        self.scale = np.sqrt(weights)
        self.last: tuple[np.ndarray, np.ndarray] | None = None
        # From each pass to the next: the change in the weighted step, and in where it leads.
        self.changes: deque[np.ndarray] = deque(maxlen=MEMORY)
        self.moves: deque[np.ndarray] = deque(maxlen=MEMORY)
        self.products = np.zeros((0, 0))
        self.passes = 0

    def advance(self, state: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The next state, where the plain iteration would give `state + step`."""
        self.passes += 1
        weighted, target = step * self.scale, state + step
        last, self.last = self.last, (weighted, target)
        if last is None:
            return target
        self.changes.append((weighted - last[0]).astype(np.float32))
        self.moves.append((target - last[1]).astype(np.float32))
        sides = np.array([self.changes[-1], weighted])
        newest, right = np.transpose([sides @ change for change in self.changes])
        self.products = np.pad(self.products, (0, 1))[-newest.size :, -newest.size :]
        self.products[-1] = self.products[:, -1] = newest
        shares = np.linalg.lstsq(self.products, right, rcond=1e-12)[0]
        mixed = target - sum(share * move for share, move in zip(shares, self.moves, strict=True))
        if self.passes > PATIENCE and ((mixed - state) * self.scale) @ weighted <= 0:
            self.changes.clear()
            self.moves.clear()
            return target
        return mixed
