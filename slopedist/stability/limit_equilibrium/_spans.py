"""Bounds on a product, one of whose factors is known only to lie in a span: a lowest and a highest value."""

from typing import Any

from slopedist.kernels._arrays import Singles1D
from slopedist.kernels._jit import inline
from slopedist.kernels._lanes import greater, lesser


@inline
def least_product(lanes: Any, span: Singles1D) -> Any:
    return lesser(lanes * span[0], lanes * span[1])


@inline
def greatest_product(lanes: Any, span: Singles1D) -> Any:
    return greater(lanes * span[0], lanes * span[1])
