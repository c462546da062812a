"""Plants and systems that are built around a known answer."""

import numpy as np

import geodec as gd


def integers(random, *shape, size=2):
    return random.integers(-size, size + 1, shape).astype(float)


def unimodular(random, n):
    """Return an integer matrix and its integer inverse."""
    T, inverse = np.eye(n), np.eye(n)
    for _ in range(2 * n if n > 1 else 0):
        i, j = random.choice(n, 2, replace=False)
        sign = random.choice([-1, 1])
        T[i] += sign * T[j]
        inverse[:, j] -= sign * inverse[:, i]
    return T, inverse


def stable_triangle(random, n, dt):
    diagonal = random.integers(-2, 3, n) / 4 if dt else -random.integers(1, 5, n)
    return np.triu(integers(random, n, n), 1) + np.diag(diagonal)


def around_a_gain(random, n, m, measured, dt=0, q=1, p=1, feedthrough=False):
    """Return a plant, and a gain on y that decouples and stabilises it."""
    inside = int(random.integers(1, n))
    A = stable_triangle(random, n, dt)
    Bw = np.vstack([integers(random, inside, q), np.zeros((n - inside, q))])
    Cz = np.hstack([np.zeros((p, inside)), integers(random, p, n - inside)])
    Bw[inside - 1, 0] = Cz[0, inside] = 1
    Bu, Cy, K = integers(random, n, m), integers(random, measured, n), integers(random, m, measured)
    Dzu, Dyw = integers(random, p, m) * feedthrough, integers(random, measured, q) * feedthrough
    T, inverse = unimodular(random, n)
    plant = gd.Plant(
        A=T @ (A - Bu @ K @ Cy) @ inverse,
        Bu=T @ Bu,
        Bw=T @ (Bw - Bu @ K @ Dyw),
        Cz=(Cz - Dzu @ K @ Cy) @ inverse,
        Cy=Cy @ inverse,
        Dzu=Dzu,
        Dyw=Dyw,
        Dzw=-Dzu @ K @ Dyw,
        dt=dt,
    )
    return plant, K


def sparse_plant(random, dt=0, most=5):
    """Return a small plant with many zeros, so that every kind of degenerate structure comes up."""
    n, m, q, p, measured = (int(random.integers(1, top + 1)) for top in (most, 3, 2, 2, 3))

    def draw(rows, columns, density):
        return integers(random, rows, columns) * (random.random((rows, columns)) < density)

    direct = random.choice([0.0, 0.4])
    return gd.Plant(
        *(draw(n, n, 0.5) / (2 if dt else 1), draw(n, m, 0.6), draw(n, q, 0.5), draw(p, n, 0.5)),
        Cy=draw(measured, n, 0.7),
        Dzu=draw(p, m, direct),
        Dzw=draw(p, q, direct / 3),
        Dyu=draw(measured, m, direct / 2),
        Dyw=draw(measured, q, direct),
        dt=dt,
    )


def kronecker_system(random, zeros, chains=(), right=(), left=()):
    """Return (A, B, C, D) with these real zeros, infinite zero orders and Kronecker indices.

    The canonical blocks are hidden by feedback, output injection and changes of basis, all in integers.
    """
    blocks = [(np.array([[z]], float), np.zeros((1, 0)), np.zeros((0, 1)), np.zeros((0, 0))) for z in zeros]
    for k in chains:
        blocks.append((np.eye(k, k=1), np.eye(k, 1, 1 - k), np.eye(1, k), np.eye(1) * (k == 0)))
    blocks += [(np.eye(k, k=1), np.eye(k, 1, 1 - k), np.zeros((0, k)), np.zeros((0, 1))) for k in right]
    blocks += [(np.eye(k, k=1), np.zeros((k, 0)), np.eye(1, k), np.zeros((1, 0))) for k in left]
    A, B, C, D = (block_diagonal([block[index] for block in blocks]) for index in range(4))
    n, (p, m) = len(A), D.shape
    F, G = integers(random, m, n, size=1), integers(random, n, p, size=1)
    A, C = A + B @ F, C + D @ F
    A, B = A + G @ C, B + G @ D
    (T, inverse), U, Y = unimodular(random, n), unimodular(random, m)[0], unimodular(random, p)[0]
    return T @ A @ inverse, T @ B @ U, Y @ C @ inverse, Y @ D @ U


def block_diagonal(blocks):
    result = np.zeros(np.sum([block.shape for block in blocks] or [(0, 0)], axis=0))
    row = column = 0
    for block in blocks:
        result[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    return result
