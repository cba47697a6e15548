"""The built-in materials. Each is its constants and one function; docs/materials.md lists them."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from symengine import Rational, exp, log

from petsccav.arrays import Record
from petsccav.errors import ParameterError, require_number
from petsccav.kernels import Expression
from petsccav.model.materials.compiled import Formula, Invariants
from petsccav.model.materials.families import BuiltIn, Rubber
from petsccav.model.materials.trees import Tree, as_formula


@dataclass(frozen=True)
class PowerLaw(BuiltIn):
    """Wei and Li's material, and the default in the plane: W = kappa |F|^p + h(J).

    Args:
        p: The exponent. A point void can open only if it is less than the dimension.
        kappa: The factor.
        h: A function of J, written as for `Material`. By default it is
            2^(-1/4) ((J - 1)^2 / 2 + 1 / J).

    Example:
        >>> problem = petsccav.Problem(material=petsccav.PowerLaw(h=lambda J: J + 2 / J))
    """

    name = "power-law"
    stiffnesses = ("kappa",)
    p: float = 1.5
    kappa: float = 2 / 3
    h: Callable[[Expression], Expression] | None = field(default=None, compare=False)
    _h_tree: Tree | None = field(default=None, init=False, repr=False, hash=False)

    @staticmethod
    def energy(strain: Invariants, p: Expression, kappa: Expression) -> Expression:
        return kappa * strain.F2 ** (p / 2) + 2**-0.25 * ((strain.J - 1) ** 2 / 2 + 1 / strain.J)

    def __post_init__(self) -> None:
        require_number("p", self.p, above=1)
        super().__post_init__()
        if self.h is not None:
            from petsccav.model.materials.tracing import traced  # SymPy is slow to import

            object.__setattr__(self, "_h_tree", traced(self.h, ["J"], {}))

    @property
    def has_3d_form(self) -> bool:
        return False  # in the plane, its |F| is that of the 2 x 2 gradient

    def with_h_tree(self, tree: Tree) -> "PowerLaw":
        twin = PowerLaw(self.p, self.kappa).labelled(self.label)
        object.__setattr__(twin, "h", self.h)
        object.__setattr__(twin, "_h_tree", tree)
        return twin

    def with_constants(self, **constants: object) -> "PowerLaw":
        varied = super().with_constants(**constants, h=None)
        return varied if self._h_tree is None else varied.with_h_tree(self._h_tree)

    def _formula(self, dim: int) -> tuple[Formula, Sequence[float]]:
        if self._h_tree is None:
            return super()._formula(dim)
        shear = ["Mul", self.kappa, ["Pow", "I1", self.p / 2]]
        return as_formula(["Add", shear, self._h_tree], spatial=False)

    def describe(self) -> Record:
        record = super().describe()
        if self._h_tree is not None:
            record["h"] = self._h_tree
        return record


@dataclass(frozen=True)
class NeoHookean(Rubber):
    """The simplest rubber. Where J = 1, W = mu (I1 - 3) / 2.

    Args:
        mu: The shear modulus.
        lame, poisson, bulk: For a compressible body, give one of them: the factor of (J - 1)^2 / 2
            in W, which is 1 by default, or Poisson's ratio or the bulk modulus at small strain.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.NeoHookean(mu=12, poisson=0.49))
    """

    name = "neo-hookean"
    stiffnesses = ("mu", "lame", "bulk")
    mu: float = 1.0
    lame: float | None = None

    @staticmethod
    def energy(strain: Invariants, mu: Expression) -> Expression:
        return mu * (strain.I1 - 3) / 2


@dataclass(frozen=True)
class Varga(Rubber):
    """Where J = 1, W = 2 mu (l1 + l2 + l3 - 3).

    Args:
        mu: The shear modulus.
        lame, poisson, bulk: For a compressible body, give one of them: the factor of (J - 1)^2 / 2
            in W, which is 1 by default, or Poisson's ratio or the bulk modulus at small strain.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.Varga(mu=1, lame=10))
    """

    name = "varga"
    stiffnesses = ("mu", "lame", "bulk")
    mu: float = 1.0
    lame: float | None = None

    @staticmethod
    def energy(strain: Invariants, mu: Expression) -> Expression:
        return 2 * mu * (strain.stretch_sum - 3)


@dataclass(frozen=True)
class MooneyRivlin(Rubber):
    """Where J = 1, W = c10 (I1 - 3) + c01 (I2 - 3).

    Args:
        c10, c01: The factors. The shear modulus is twice their sum.
        lame, poisson, bulk: For a compressible body, give one of them: the factor of (J - 1)^2 / 2
            in W, which is 1 by default, or Poisson's ratio or the bulk modulus at small strain.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.MooneyRivlin(0.4, 0.1, bulk=50))
    """

    name = "mooney-rivlin"
    stiffnesses = ("c10", "c01", "lame", "bulk")
    any_sign = ("c10", "c01")
    c10: float
    c01: float
    lame: float | None = None

    @staticmethod
    def energy(strain: Invariants, c10: Expression, c01: Expression) -> Expression:
        return c10 * (strain.I1 - 3) + c01 * (strain.I2 - 3)

    def _check_constants(self) -> None:
        super()._check_constants()
        if not self.c10 + self.c01 > 0:
            raise ParameterError("c10", "+ c01 must be positive: it is half the shear modulus")


@dataclass(frozen=True)
class Gent(Rubber):
    """Rubber that locks. Where J = 1, W = -mu Jm / 2 log(1 - (I1 - 3) / Jm).

    Args:
        Jm: The limit of I1 - 3.
        mu: The shear modulus.
        lame, poisson, bulk: For a compressible body, give one of them: the factor of (J - 1)^2 / 2
            in W, which is 1 by default, or Poisson's ratio or the bulk modulus at small strain.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.Gent(Jm=100, poisson=0.45))
    """

    name = "gent"
    stiffnesses = ("mu", "lame", "bulk")
    Jm: float
    mu: float = 1.0
    lame: float | None = None

    @staticmethod
    def energy(strain: Invariants, Jm: Expression, mu: Expression) -> Expression:
        return -mu * Jm / 2 * log(1 - (strain.I1 - 3) / Jm)


@dataclass(frozen=True)
class Fung(Rubber):
    """Tissue that stiffens. Where J = 1, W = mu / (2 b) (exp(b (I1 - 3)) - 1).

    Args:
        b: The rate of stiffening.
        mu: The shear modulus.
        lame, poisson, bulk: For a compressible body, give one of them: the factor of (J - 1)^2 / 2
            in W, which is 1 by default, or Poisson's ratio or the bulk modulus at small strain.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.Fung(b=0.05, lame=10))
    """

    name = "fung"
    stiffnesses = ("mu", "lame", "bulk")
    b: float
    mu: float = 1.0
    lame: float | None = None

    @staticmethod
    def energy(strain: Invariants, b: Expression, mu: Expression) -> Expression:
        return mu / (2 * b) * (exp(b * (strain.I1 - 3)) - 1)


@dataclass(frozen=True)
class Ogden(Rubber):
    """Where J = 1, W = the sum of 2 mu_i / alpha_i^2 (l1^alpha_i + l2^alpha_i + l3^alpha_i - 3).

    Args:
        mu_i: A modulus for each term. As in Abaqus, their sum is the shear modulus.
        alpha_i: An exponent for each term.
        lame, poisson, bulk: For a compressible body, give one of them: the factor of (J - 1)^2 / 2
            in W, which is 1 by default, or Poisson's ratio or the bulk modulus at small strain.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.Ogden([0.9, 0.1], [2, -2], lame=10))
    """

    name = "ogden"
    stiffnesses = ("mu_i", "lame", "bulk")
    mu_i: Sequence[float]
    alpha_i: Sequence[float]
    lame: float | None = None

    @staticmethod
    def energy(
        strain: Invariants, mu_i: Sequence[Expression], alpha_i: Sequence[Expression]
    ) -> Expression:
        return sum(
            2 * mu / alpha**2 * (sum(stretch**alpha for stretch in strain.stretches) - 3)
            for mu, alpha in zip(mu_i, alpha_i, strict=True)
        )

    def _check_constants(self) -> None:
        for name in ("mu_i", "alpha_i"):
            given = getattr(self, name)
            listed = [given] if isinstance(given, numbers.Real | str) else np.ravel(given).tolist()
            checked = tuple(require_number(name, each, -math.inf) for each in listed)
            object.__setattr__(self, name, checked)
        if len(self.alpha_i) != len(self.mu_i) or 0 in self.alpha_i:
            raise ParameterError("alpha_i", "needs one exponent other than 0 for each of mu_i")
        if not sum(self.mu_i) > 0:
            raise ParameterError("mu_i", "must have a positive sum: that is the shear modulus")


@dataclass(frozen=True)
class Yeoh(Rubber):
    """Where J = 1, W = c10 (I1 - 3) + c20 (I1 - 3)^2 + c30 (I1 - 3)^3.

    Args:
        c10, c20, c30: The factors. The shear modulus is 2 c10.
        lame, poisson, bulk: For a compressible body, give one of them: the factor of (J - 1)^2 / 2
            in W, which is 1 by default, or Poisson's ratio or the bulk modulus at small strain.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.Yeoh(0.5, -0.01, 0.001, lame=10))
    """

    name = "yeoh"
    stiffnesses = ("c10", "c20", "c30", "lame", "bulk")
    any_sign = ("c20", "c30")
    c10: float
    c20: float = 0.0
    c30: float = 0.0
    lame: float | None = None

    @staticmethod
    def energy(strain: Invariants, c10: Expression, c20: Expression, c30: Expression) -> Expression:
        return sum(c * (strain.I1 - 3) ** i for i, c in enumerate((c10, c20, c30), start=1))


@dataclass(frozen=True)
class ArrudaBoyce(Rubber):
    """The eight-chain model to five terms: W = mu sum of C_i (I1^i - 3^i) / lambda_m^(2 i - 2).

    Args:
        lambda_m: The stretch at which the chains lock.
        mu: The shear modulus, in the limit of long chains.
        lame, poisson, bulk: For a compressible body, give one of them: the factor of (J - 1)^2 / 2
            in W, which is 1 by default, or Poisson's ratio or the bulk modulus at small strain.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.ArrudaBoyce(lambda_m=7, lame=10))
    """

    name = "arruda-boyce"
    stiffnesses = ("mu", "lame", "bulk")
    lambda_m: float
    mu: float = 1.0
    lame: float | None = None

    @staticmethod
    def energy(strain: Invariants, lambda_m: Expression, mu: Expression) -> Expression:
        series = enumerate([(1, 2), (1, 20), (11, 1050), (19, 7000), (519, 673750)], start=1)
        return mu * sum(
            Rational(*C) * (strain.I1**i - 3**i) / lambda_m ** (2 * i - 2) for i, C in series
        )


@dataclass(frozen=True)
class BlatzKo(BuiltIn):
    """Foam rubber, with its own volumetric part: W = mu (I2 / J^2 + 2 J - 5) / 2.

    Args:
        mu: The shear modulus.

    Example:
        >>> problem = petsccav.Problem(material=petsccav.BlatzKo(mu=0.2))
    """

    name = "blatz-ko"
    stiffnesses = ("mu",)
    mu: float = 1.0

    @staticmethod
    def energy(strain: Invariants, mu: Expression) -> Expression:
        return mu * (strain.I2 / strain.J**2 + 2 * strain.J - 5) / 2


_KINDS = (PowerLaw, NeoHookean, Varga, MooneyRivlin, Gent, Fung, Ogden, Yeoh, ArrudaBoyce, BlatzKo)
BUILT_IN: dict[str, type[BuiltIn]] = {kind.name: kind for kind in _KINDS}
