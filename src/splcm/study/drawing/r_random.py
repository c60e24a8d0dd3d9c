"""The random numbers that R gives after `set.seed`, with its default generators."""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Vector

_DISCARDED, _STATE_WORDS = 51, 624


class RRandom:
    """The Mersenne Twister of Matsumoto and Nishimura (1998), with normals by inversion."""

    def __init__(self, seed: int) -> None:
        # The state comes from the linear congruential generator s ← 69069·s + 1 (mod 2³²).
        words = []
        for _ in range(_DISCARDED + _STATE_WORDS):
            seed = (69069 * seed + 1) % 2**32
            words.append(seed)
        self._twister = np.random.MT19937()
        self._twister.state = {
            "bit_generator": "MT19937",
            "state": {"key": np.array(words[_DISCARDED:], np.uint32), "pos": _STATE_WORDS},
        }

    def uniform(self, count: int) -> Vector:
        """Each 32-bit output times 2⁻³², kept above zero."""
        return np.maximum(self._twister.random_raw(count), 0.5) / 2**32

    def normal(self, count: int) -> Vector:
        """Φ⁻¹((⌊2²⁷u₁⌋ + u₂)/2²⁷), where the second uniform refines the first."""
        from scipy.special import ndtri  # slow to import, and other seeds do without

        coarse, fine = self.uniform(2 * count).reshape(count, 2).T
        return ndtri((np.floor(2**27 * coarse) + fine) / 2**27)

    def bernoulli(self, count: int, probability: float) -> NDArray[np.bool_]:
        """As `rbinom(count, 1, probability)`, for a probability of at most one half."""
        return self.uniform(count) >= 1 - probability
