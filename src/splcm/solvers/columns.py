"""Changing one column of Σ in O(p²), while K = Σ⁻¹ and M = KSK stay up to date.

Let A be the inverse of Σ without variable j, β the rest of column j, γ = σ_jj − βᵀAβ and
w = Aβ − e_j. As a function of the column, log det Σ + tr(Σ⁻¹S) is log γ + wᵀSw/γ plus a constant:
a regression on β with the Gram matrix N = ASA and the residual variance γ. With the vectors k and m
from `leave_out`, A = K − k·kᵀ/γ and N = M − k·mᵀ − m·kᵀ.
"""

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import inner


@inner
def leave_out(
    K: Matrix, M: Matrix, j: int, k: Vector, m: Vector, w: Vector, z: Vector
) -> tuple[float, float]:
    """Fill k, m, w and z = ASw, half the gradient of wᵀSw in β. Returns γ and wᵀSw."""
    gamma = 1 / K[j, j]
    for i in range(len(K)):
        k[i] = K[j, i] * gamma
        m[i] = M[j, i] - k[i] * M[j, j] / 2
        w[i] = -k[i]
        z[i] = -gamma * (M[j, i] - k[i] * M[j, j])
    return gamma, M[j, j] * gamma * gamma


@inner
def set_entry(sigma: Matrix, K: Matrix, j: int, a: int, value: float, k: Vector, w: Vector) -> None:
    """Set σ_ja, and move w with it."""
    change, link = value - sigma[j, a], K[j, a]
    sigma[j, a] = sigma[a, j] = value
    for i in range(len(K)):
        w[i] += change * (K[a, i] - link * k[i])


@inner
def put_back(
    sigma: Matrix,
    K: Matrix,
    M: Matrix,
    j: int,
    k: Vector,
    m: Vector,
    w: Vector,
    z: Vector,
    misfit: float,
    gamma: float,
) -> None:
    """Give the column the residual variance γ, where `misfit` is wᵀSw. Overwrites z.

    Then K = A + w·wᵀ/γ and M = N + w·uᵀ + u·wᵀ, with u = (z + w·wᵀSw/2γ)/γ.
    """
    p, old, total = len(K), K[j, j], gamma
    sigma[j, j] = 0.0
    for i in range(p):
        total += sigma[j, i] * w[i]
        z[i] = (z[i] + w[i] * misfit / (2 * gamma)) / gamma
    sigma[j, j] = total
    for a in range(p):
        wa, ua, ka, ma = w[a], z[a], k[a], m[a]
        if wa != 0 or ka != 0:
            gain, loss = wa / gamma, ka * old
            for i in range(p):
                K[a, i] += gain * w[i] - loss * k[i]
        for i in range(p):
            M[a, i] += wa * z[i] + ua * w[i] - ka * m[i] - ma * k[i]
