"""FastAPI under uvicorn, with uvloop and httptools and no access log, on the Unix socket that is named."""

import math
import sys
from typing import Any

import everyday
import numpy  # type: ignore[import-not-found]
import uvicorn  # type: ignore[import-not-found]
from fastapi import FastAPI, Response  # type: ignore[import-not-found]

FLOATS = numpy.arange(1e6)


async def sqrt(x: float) -> float:
    return math.sqrt(x)


async def price(order: dict[str, Any]) -> dict[str, Any]:
    return everyday.price(order)


async def floats() -> Any:
    return Response(FLOATS.tobytes(), media_type="application/octet-stream")


app = FastAPI()
app.add_api_route("/sqrt", sqrt)
app.add_api_route("/price", price, methods=["POST"])
app.add_api_route("/floats", floats)
uvicorn.run(app, uds=sys.argv[1], loop="uvloop", http="httptools", access_log=False, log_level="warning")
