"""The functions of the suite everyday. Run as a script, it is also the Python half of the home-made bridge."""

import json
import math
import sys
from typing import Any

PRODUCTS = [
    {"sku": f"SKU-{n:05}", "name": f"Product number {n}", "price": 4.25 + n / 7, "stock": 3 * n} for n in range(20)
]
SETTINGS = {
    "service": "checkout",
    "version": 12,
    "limits": {"requests": 250, "burst": 1.5, "strict": True},
    "regions": ["north", "south", "overseas"],
    "retry": {"attempts": 3, "delays": [0.1, 0.4, 1.6], "on": {"timeout": True, "refused": False}},
    "owner": None,
}


def root(x: float) -> float:
    return math.sqrt(x)


def shorten(text: str, *, width: int) -> str:
    return text[:width].upper()


def summarise(numbers: list[float]) -> list[float]:
    return [min(numbers), sum(numbers) / len(numbers), max(numbers)]


def price(order: dict[str, Any]) -> dict[str, Any]:
    total = sum(item["price"] * item["quantity"] for item in order["items"])
    return {"order": order["id"], "total": total, "currency": "EUR", "free_shipping": total > 50}


def products() -> list[dict[str, Any]]:
    return PRODUCTS


def settings() -> dict[str, Any]:
    return SETTINGS


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        try:
            reply = {"result": globals()[request["name"]](*request["args"], **request.get("kwargs", {}))}
        except Exception as error:
            reply = {"error": str(error)}
        sys.stdout.write(json.dumps(reply) + "\n")
        sys.stdout.flush()
