"""RPyC's threaded server on the Unix socket that is named, or with `client` its client, which is Python too.

The client answers each line of stdin with the nanoseconds that a number of checked calls took.
"""

import json
import math
import sys
from collections.abc import Callable
from time import perf_counter_ns
from typing import Any

import everyday
import numpy  # type: ignore[import-not-found]
import rpyc  # type: ignore[import-not-found]

FLOATS = numpy.arange(1e6)


class Work(rpyc.Service):  # type: ignore[misc]
    def exposed_sqrt(self, x: float) -> float:
        return math.sqrt(x)

    def exposed_price(self, text: str) -> str:
        """As JSON, since RPyC would fetch each member of a dict in a round trip of its own."""
        return json.dumps(everyday.price(json.loads(text)))

    def exposed_floats(self) -> Any:
        return FLOATS.tobytes()


def serve_requests(connection: Any) -> None:
    sqrt, floats = connection.root.sqrt, connection.root.floats  # looking one up is a round trip of its own
    price, order = connection.root.price, json.loads(sys.argv[3])
    checks: dict[str, Callable[[], bool]] = {
        "sqrt": lambda: sqrt(2.0) == math.sqrt(2),
        "price": lambda: json.loads(price(json.dumps(order)))["total"] == 62,
        "floats": lambda: numpy.frombuffer(floats())[-1] == 999_999,
    }
    for line in sys.stdin:
        work, count = line.split()
        times = []
        for _ in range(int(count)):
            start = perf_counter_ns()
            right = checks[work]()
            times.append(perf_counter_ns() - start)
            if not right:
                sys.exit("a wrong result")
        print(*times, flush=True)


rpyc.core.channel.Channel.COMPRESSION_THRESHOLD = sys.maxsize  # compression is for networks
if sys.argv[2:3] == ["client"]:
    serve_requests(rpyc.utils.factory.unix_connect(sys.argv[1]))
else:
    rpyc.ThreadedServer(Work, socket_path=sys.argv[1]).start()
