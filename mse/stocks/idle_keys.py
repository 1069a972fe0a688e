"""Keys of stock.toml that are accepted, but have no effect on this stock."""

from collections.abc import Iterator, Mapping
from typing import Any

from mse.stocks.stock import Stock


def idle_stock_keys(table: Mapping[str, Any], stock: Stock) -> Iterator[str]:
    """`table` is the stock.toml that `stock` was built from, with any override laid over it."""
    yield from ()
