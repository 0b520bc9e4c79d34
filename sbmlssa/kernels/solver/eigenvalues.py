"""The eigenvalues of a small dense matrix, by shifted QR steps on its Hessenberg form."""

import math

from ...native.language import hot, kernel
from ...native.pointers import Floats

_MOST_STEPS = 40  # for one eigenvalue
_NEGLIGIBLE = 1e-12


@hot
def _at(matrix: Floats, place: int) -> complex:
    return complex(matrix[2 * place], matrix[2 * place + 1])


@hot
def _set(matrix: Floats, place: int, value: complex) -> None:
    matrix[2 * place], matrix[2 * place + 1] = value.real, value.imag


@hot
def _size(value: complex) -> float:
    return abs(value.real) + abs(value.imag)


@hot
def _mix(matrix: Floats, first: int, second: int, cosine: complex, sine: complex) -> None:
    a, b = _at(matrix, first), _at(matrix, second)
    _set(matrix, first, cosine.conjugate() * a + sine.conjugate() * b)
    _set(matrix, second, cosine * b - sine * a)


@kernel
def _rotate(
    matrix: Floats, n: int, i: int, k: int, a: complex, b: complex, start: int, end: int
) -> None:
    """The similarity in rows and columns i and k that turns (a, b) into (r, 0), within a block."""
    length = math.sqrt(a.real**2 + a.imag**2 + b.real**2 + b.imag**2)
    if length == 0.0 or b == 0.0:
        return
    cosine, sine = a * (1.0 / length), b * (1.0 / length)
    for column in range(max(start, i - 1), end):
        _mix(matrix, i * n + column, k * n + column, cosine, sine)
    for row in range(start, end):
        _mix(matrix, row * n + i, row * n + k, cosine.conjugate(), sine.conjugate())


@kernel
def _shift(matrix: Floats, n: int, last: int) -> complex:
    """The eigenvalue of the last 2 × 2 block that is nearer to its corner."""
    corner = _at(matrix, last * n + last)
    half = 0.5 * (_at(matrix, (last - 1) * (n + 1)) - corner)
    product = _at(matrix, last * n + last - 1) * _at(matrix, (last - 1) * n + last)
    square = half * half + product
    size = math.sqrt(square.real**2 + square.imag**2)
    real, imaginary = (
        math.sqrt(max(0.5 * (size + square.real), 0.0)),
        math.sqrt(max(0.5 * (size - square.real), 0.0)),
    )
    root = complex(real, math.copysign(imaginary, square.imag))
    return corner + half - root if _size(half - root) < _size(half + root) else corner + half + root


@kernel
def find_eigenvalues(matrix: Floats, n: int) -> None:
    """Leave them on the diagonal. Each of its n × n entries is a real and an imaginary part."""
    for column in range(n - 2):
        for row in range(column + 2, n):
            a, b = _at(matrix, (column + 1) * n + column), _at(matrix, row * n + column)
            _rotate(matrix, n, column + 1, row, a, b, 0, n)
    last, steps = n - 1, 0
    while last > 0:
        first = last
        while first > 0:
            beside = _size(_at(matrix, first * (n + 1))) + _size(_at(matrix, (first - 1) * (n + 1)))
            if _size(_at(matrix, first * n + first - 1)) <= _NEGLIGIBLE * beside:
                break
            first -= 1
        if first == last or steps == _MOST_STEPS:
            last, steps = last - 1, 0
            continue
        steps += 1
        shift = _shift(matrix, n, last)
        if steps % 8 == 0:  # a cycle of equal rates can hold the usual shift still
            shift += _size(_at(matrix, last * n + last - 1)) * complex(0.6, 0.4)
        a, b = _at(matrix, first * (n + 1)) - shift, _at(matrix, (first + 1) * n + first)
        for i in range(first, last):
            if i > first:
                a, b = _at(matrix, i * n + i - 1), _at(matrix, (i + 1) * n + i - 1)
            _rotate(matrix, n, i, i + 1, a, b, first, last + 1)
