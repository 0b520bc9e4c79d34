"""Expressions on vectors, with their own log, exp and pow.

Each lane takes the same correctly rounded steps, so results do not depend on the vector's width.
"""

import math
from collections.abc import Callable

from ..model.expr import Expr, small_power
from ..model.operators import OPERATORS
from ..native import jit
from .emitter import Emitter, Module, literal

FUNCTIONS = frozenset({"exp", "ln", "log10", "log2", "pow"})
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROOT_HALF = 0x3FE6A09E667F3BCD
_ONE = 0x3FF0000000000000
_WHOLE = 0x4330000000000000  # 2^52: an integer in the low bits is added to it exactly
_WHOLE_POWER_BITS = 4
_ROUNDER = 1.5 * 2.0**52


def is_called(current: Expr, is_delicate: bool) -> bool:
    """Whether it takes a call to the C library in each lane. See `lanes.Design`."""
    function = OPERATORS[current.op].function if current.args else ""
    if not function or function.startswith("llvm.") or small_power(current):
        return False
    return is_delicate or current.op not in FUNCTIONS


class VectorEmitter(Emitter):
    """Each register holds `width` numbers."""

    def __init__(
        self, module: Module, leaf: Callable[[Expr], str], width: int, is_delicate: bool
    ) -> None:
        super().__init__(module, leaf)
        self.width = width
        self._is_delicate = is_delicate
        self.real = f"<{width} x double>"
        self.truth = f"<{width} x i1>"
        self.words = f"<{width} x i64>"
        self.suffix = f"v{width}f64"

    def number(self, value: float) -> str:
        return f"splat (double {literal(value)})"

    def _row(self, table: str, row: int) -> str:
        return self.emit(f"getelementptr {self.real}, ptr {table}, i64 {row}")

    def load(self, table: str, row: int, kind: str = "") -> str:
        return self.emit(f"load {kind or self.real}, ptr {self._row(table, row)}")

    def store(self, table: str, row: int, value: str, kind: str = "") -> None:
        place = self._row(table, row)
        self.body.append(f"store {kind or self.real} {value}, ptr {place}")

    def as_bits(self, truth: str) -> str:
        return self.emit(f"bitcast {self.truth} {truth} to i{self.width}")

    def word(self, instruction: str, a: str, b: str | int) -> str:
        b = b if isinstance(b, str) else f"splat (i64 {b})"
        return self.emit(f"{instruction} {self.words} {a}, {b}")

    def as_words(self, value: str) -> str:
        return self.emit(f"bitcast {self.real} {value} to {self.words}")

    def as_reals(self, value: str) -> str:
        return self.emit(f"bitcast {self.words} {value} to {self.real}")

    def fma(self, a: str, b: str | float, c: str | float) -> str:
        """a·b + c. Where the CPU cannot round that once, twice is far quicker than a library."""
        b, c = (x if isinstance(x, str) else self.number(x) for x in (b, c))
        if jit.host().has_fma:
            return self.intrinsic("fma", a, b, c)
        return self.binary("fadd", self.binary("fmul", a, b), c)

    def with_number(self, instruction: str, a: str, b: float) -> str:
        return self.binary(instruction, a, self.number(b))

    def add_where(self, chosen: str, a: str, amount: float) -> str:
        """Only AVX-512 can mask an addition. Elsewhere, adding zero is quicker than choosing."""
        if jit.host().has("avx512f"):
            return self.select(chosen, self.with_number("fadd", a, amount), a)
        size = self.select(chosen, self.number(abs(amount)), self.number(0.0))
        return self.binary("fadd" if amount > 0 else "fsub", a, size)

    def _polynomial(self, x: str, coefficients: list[float]) -> str:
        """By Estrin's scheme, whose steps can overlap."""
        terms = list(map(self.number, coefficients))
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [self.fma(high, x, low) for low, high in pairs] + terms[len(terms) // 2 * 2 :]
            x = self.binary("fmul", x, x)
        return terms[0]

    def unit(self, bits: str) -> str:
        """Random bits as a number strictly between 0 and 1."""
        one_to_two = self.as_reals(self.word("or", self.word("lshr", bits, 12), _ONE))
        return self.with_number("fsub", one_to_two, 1 - 2.0**-53)

    def log_of_normal(self, x: str) -> str:
        """For finite x ≥ 2^-1022: x = m·2^k with m near 1, and ln m = 2·atanh((m − 1)/(m + 1))."""
        shifted = self.word("add", self.as_words(x), _ONE - _ROOT_HALF)
        biased = self.as_reals(self.word("or", self.word("lshr", shifted, 52), _WHOLE))
        k = self.with_number("fsub", biased, 2.0**52 + 1023)
        m = self.as_reals(self.word("add", self.word("and", shifted, 2**52 - 1), _ROOT_HALF))
        s = self.binary("fdiv", self.with_number("fsub", m, 1), self.with_number("fadd", m, 1))
        series = self._polynomial(self.binary("fmul", s, s), [2 / (2 * n + 1) for n in range(10)])
        return self.fma(k, math.log(2), self.binary("fmul", s, series))

    def log(self, x: str) -> str:
        tiny = self.with_number("fcmp olt", x, 2.0**-1022)
        value = self.log_of_normal(self.select(tiny, self.with_number("fmul", x, 2.0**64), x))
        value = self.select(tiny, self.with_number("fsub", value, 64 * math.log(2)), value)
        value = self.select(self.with_number("fcmp olt", x, math.inf), value, x)
        value = self.select(self.with_number("fcmp oeq", x, 0), self.number(-math.inf), value)
        return self.select(self.with_number("fcmp olt", x, 0), self.number(math.nan), value)

    def exp(self, x: str) -> str:
        """x = k·ln 2 + r, with a polynomial for exp(r)."""
        x = self.select(self.with_number("fcmp ogt", x, 720), self.number(720), x)
        x = self.select(self.with_number("fcmp olt", x, -760), self.number(-760), x)
        rounded = self.fma(x, 1 / math.log(2), _ROUNDER)
        k = self.with_number("fsub", rounded, _ROUNDER)
        rest = self.fma(k, -_LN2_LOW, self.fma(k, -_LN2_HIGH, x))
        value = self._polynomial(rest, [1 / math.factorial(n) for n in range(14)])
        # 2^k is applied in two halves, since it may itself be out of range.
        both = self.word("and", self.word("add", self.as_words(rounded), 2046), 4095)
        half = self.word("lshr", both, 1)
        for exponent in (half, self.word("sub", both, half)):
            value = self.binary("fmul", value, self.as_reals(self.word("shl", exponent, 52)))
        return value

    def pow(self, x: str, y: str) -> str:
        """Most Hill coefficients are small whole numbers, and then no lane needs a logarithm."""
        rounded = self.with_number("fadd", y, 2.0**52)
        is_whole = self.compare("oeq", self.with_number("fsub", rounded, 2.0**52), y)
        high_bits = self.word("and", self.as_words(rounded), ~(2**_WHOLE_POWER_BITS - 1))
        is_small = self.logic("and", is_whole, self.word("icmp eq", high_bits, _WHOLE))
        product, square = self.number(1), x
        for bit in range(_WHOLE_POWER_BITS):
            square = self.binary("fmul", square, square) if bit else x
            has_bit = self.word("icmp ne", self.word("and", self.as_words(rounded), 1 << bit), 0)
            product = self.select(
                has_bit, self.binary("fmul", product, square) if bit else x, product
            )
        all_are = self.emit(f"icmp eq i{self.width} {self.as_bits(is_small)}, -1")
        quick, slow, done = map(self.name, ("quick", "slow", "done"))
        self.body += [
            f"br label %{quick}",
            f"{quick}: br i1 {all_are}, label %{done}, label %{slow}",
        ]
        self.body.append(f"{slow}:")
        mixed = self.select(is_small, product, self._any_power(x, y))
        self.body += [f"br label %{done}", f"{done}:"]
        return self.emit(f"phi {self.real} [{product}, %{quick}], [{mixed}, %{slow}]")

    def _any_power(self, x: str, y: str) -> str:
        """As exp(y·ln |x|), with the special cases of C."""
        size = self.intrinsic("fabs", x)
        value = self.exp(self.binary("fmul", y, self.log(size)))
        one = self.logic(
            "or", self.with_number("fcmp oeq", y, 0), self.with_number("fcmp oeq", size, 1)
        )
        value = self.select(one, self.number(1), value)
        whole, even = (
            self.compare("oeq", part, self.intrinsic("floor", part))
            for part in (y, self.with_number("fmul", y, 0.5))
        )
        signed = self.select(even, value, self.emit(f"fneg {self.real} {value}"))
        of_negative = self.select(whole, signed, self.number(math.nan))
        return self.select(self.with_number("fcmp olt", x, 0), of_negative, value)

    def function(self, current: Expr, args: list[str]) -> str:
        if is_called(current, self._is_delicate):
            result = "poison"
            for lane in range(self.width):
                own = [self.emit(f"extractelement {self.real} {arg}, i32 {lane}") for arg in args]
                value = super().function(current, own)
                result = self.emit(
                    f"insertelement {self.real} {result}, double {value}, i32 {lane}"
                )
            return result
        if current.op in ("exp", "pow"):
            return self.exp(*args) if current.op == "exp" else self.pow(*args)
        base = {"ln": math.e, "log10": 10, "log2": 2}[current.op]
        return self.with_number("fdiv", self.log(args[0]), math.log(base))
