"""The figures that D. Palitta reports in "The projected Newton-Kleinman method for the algebraic Riccati equation", and the
options that give each of the methods there."""

from typing import NamedTuple

METHODS = {
    "PNK_EK": "-are_type pnk -are_pnk_published -are_space extended",
    "PNK_RK": "-are_type pnk -are_pnk_published -are_space rational",
    "EKSM": "-are_type galerkin -are_projected_every 1 -are_space extended",
    "RKSM": "-are_type galerkin -are_projected_every 1 -are_space rational",
    "iNK+ADI": "-are_type newton -are_newton_inner adi -are_space rational",
    "NK+GP": "-are_type newton -are_newton_inner adi -are_space rational -are_newton_galerkin",
    "RADI": "-are_type radi -are_space rational",
}
OPTIONS = METHODS | {"iNK+K-PIK": "-are_type newton -are_newton_inner extended"}  # the last is in Table 2 and Figure 1 only
PORTS = ((1, 1), (10, 10), (10, 1))
TOLERANCE = 1e-8


class Row(NamedTuple):
    iterations: int  # of the Newton-ADI methods: the most in one Newton step
    vectors: int
    rank: int
    residual: float
    seconds: float
    newton_steps: int | None = None  # of the Newton-ADI methods


class Example(NamedTuple):
    n: int
    newton_steps: int  # of PNK_EK and PNK_RK, for every p and q
    rows: dict[tuple[int, int], dict[str, Row]]


EXAMPLE_1 = Example(
    n=125000,
    newton_steps=6,
    rows={
        (1, 1): {
            "PNK_EK": Row(15, 32, 18, 4.18e-10, 10.19),
            "PNK_RK": Row(17, 19, 17, 7.35e-12, 28.10),
            "EKSM": Row(13, 28, 24, 4.16e-9, 10.23),
            "RKSM": Row(12, 14, 12, 4.58e-9, 20.26),
            "iNK+ADI": Row(8, 61, 13, 6.29e-9, 27.85, 2),
            "NK+GP": Row(32, 106, 25, 3.07e-15, 120.72, 2),
            "RADI": Row(12, 22, 12, 4.86e-9, 20.55),
        },
        (10, 10): {
            "PNK_EK": Row(14, 300, 186, 1.36e-9, 37.62),
            "PNK_RK": Row(15, 170, 150, 1.13e-9, 33.65),
            "EKSM": Row(13, 280, 234, 5.15e-9, 35.85),
            "RKSM": Row(14, 160, 140, 6.93e-9, 31.13),
            "iNK+ADI": Row(17, 1020, 177, 6.23e-10, 99.51, 3),
            "NK+GP": Row(35, 1360, 237, 3.60e-11, 226.52, 2),
            "RADI": Row(14, 780, 140, 2.98e-9, 33.79),
        },
        (10, 1): {
            "PNK_EK": Row(14, 30, 16, 1.36e-10, 9.96),
            "PNK_RK": Row(12, 14, 12, 3.02e-9, 21.46),
            "EKSM": Row(11, 24, 19, 3.93e-9, 9.53),
            "RKSM": Row(11, 13, 11, 4.62e-9, 19.74),
            "iNK+ADI": Row(14, 537, 18, 2.45e-10, 53.71, 3),
            "NK+GP": Row(30, 702, 21, 2.06e-11, 139.58, 2),
            "RADI": Row(12, 40, 12, 1.60e-9, 22.91),
        },
    },
)

EXAMPLE_2 = Example(
    n=109460,
    newton_steps=4,
    rows={
        (1, 1): {
            "PNK_EK": Row(36, 74, 50, 9.82e-9, 3.69),
            "PNK_RK": Row(29, 31, 29, 7.62e-9, 7.25),
            "EKSM": Row(36, 74, 60, 9.83e-9, 3.40),
            "RKSM": Row(29, 31, 29, 9.07e-9, 7.36),
            "iNK+ADI": Row(25, 94, 31, 8.01e-9, 8.38, 4),
            "NK+GP": Row(64, 170, 55, 4.40e-15, 23.12, 2),
            "RADI": Row(33, 43, 33, 5.61e-9, 5.81),
        },
        (10, 10): {
            "PNK_EK": Row(26, 540, 369, 3.97e-11, 24.24),
            "PNK_RK": Row(28, 300, 280, 2.07e-9, 25.72),
            "EKSM": Row(24, 500, 433, 5.19e-9, 24.90),
            "RKSM": Row(26, 280, 260, 6.01e-9, 22.53),
            "iNK+ADI": Row(30, 1280, 318, 5.06e-9, 40.75, 4),
            "NK+GP": Row(82, 2300, 388, 1.08e-14, 107.35, 2),
            "RADI": Row(31, 950, 310, 2.03e-9, 24.54),
        },
        (10, 1): {
            "PNK_EK": Row(48, 98, 46, 1.02e-10, 5.62),
            "PNK_RK": Row(30, 32, 30, 3.72e-9, 7.89),
            "EKSM": Row(33, 68, 55, 9.42e-9, 3.36),
            "RKSM": Row(28, 30, 28, 8.80e-9, 7.28),
            "iNK+ADI": Row(26, 669, 34, 7.65e-9, 24.8, 4),
            "NK+GP": Row(62, 1054, 55, 2.69e-14, 52.36, 2),
            "RADI": Row(27, 55, 27, 6.10e-9, 8.16),
        },
    },
)

# Table 2: the dimension, and the iterations that it took, at each Newton step.
NEWTON_SPACES = {
    "iNK+K-PIK": ((4, 2), (8, 2), (8, 2), (12, 3), (24, 6), (36, 9)),
    "PNK_EK": ((4, 2), (6, 3), (8, 4), (12, 6), (20, 10), (30, 15)),
}

# Figure 2, for n = 1000: the rightmost eigenvalue of the projected closed loop in the iterations m = 1, 2, ...
SMALL_N0 = 10
PROJECTED_RIGHTMOST = (-3.2e-3, -10e-3, -8.4e-3, -6.1e-3, *7 * (-5.9e-3,))
