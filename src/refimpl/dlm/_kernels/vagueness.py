"""A rough look at sizes, which spares ordinary data the full check of a vague prior."""

import numpy as np

from refimpl._compile import helper, kernel
from refimpl._types import Array
from refimpl.dlm._parts import System


@kernel()
def may_matter(
    parts: tuple, y: Array, m0: Array, C0: Array, vague: float, most_noise: float
) -> bool:
    """Whether a state whose prior variance is `vague` might be near that size."""
    system, p = System(*parts), len(m0)
    sizes = np.zeros(p)
    changes, level = _scan(system, y, m0, sizes)
    noise = 0.0
    for v in system.V_root[0].flat:
        noise += v * v
    for k in range(system.W_root.shape[1]):
        for j in range(p):
            noise += (system.W_root[0, k, j] * (sizes[j] or 1.0)) ** 2
    for j in range(p):
        if C0[j, j] != vague:
            continue
        # What a regressor tells beyond the level and the regressors before it.
        reach = np.sqrt(changes[j, j] / 2) if len(changes) else 0.0
        reach = reach or sizes[j] or _indirect_reach(system.G, j)
        spread = np.sqrt(min(noise, most_noise) / vague) / reach if reach else 0.0
        distance = level / np.sqrt(vague) / (sizes[j] or 1.0)
        if spread > 0.15 or distance > 3 or spread * distance > 0.1:
            return True
    return False


@helper()
def _scan(system: System, y: Array, m0: Array, sizes: Array) -> tuple[Array, float]:
    """Find the greatest entries of F, and return its pivots and the greatest error."""
    F, b, p = system.F, system.b, len(m0)
    varies, level = len(F) > 1, 0.0
    changes = np.zeros((p, p) if varies else (0, 0))
    for i in range(y.shape[1]):
        count, last = 0, 0
        for t in range(len(y)):
            if np.isnan(y[t, i]):
                continue
            now, error = min(t, len(F) - 1), y[t, i] - b[min(t, len(b) - 1), i]
            for j in range(p):
                error -= F[now, i, j] * m0[j]
                sizes[j] = max(sizes[j], abs(F[now, i, j]))
                step = F[now, i, j] - F[min(last, now), i, j] if count else 0.0
                if step != 0:
                    for k in range(j + 1):
                        changes[j, k] += step * (F[t, i, k] - F[last, i, k])
            level, count, last = max(level, abs(error)), count + 1, t
            if not varies and count > p + 2:
                break
    _eliminate(changes)
    return changes, level


@helper()
def _eliminate(gram: Array) -> None:
    """Leave on the diagonal what the columns before each do not explain."""
    for j in range(len(gram)):
        whole = gram[j, j]
        for k in range(j):
            if gram[k, k] > 0:
                for i in range(j, len(gram)):
                    gram[i, j] -= gram[i, k] * gram[j, k] / gram[k, k]
        gram[j, j] = max(gram[j, j], 1e-14 * whole)


@helper()
def _indirect_reach(G: Array, j: int) -> float:
    reach = 0.0
    for i in range(G.shape[1]):
        if i != j:
            reach = max(reach, abs(G[0, i, j]))
    return reach
