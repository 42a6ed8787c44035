"""A grpcio server on the Unix socket that is named. It uses protobuf's own messages, and so needs no generated code."""

import json
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import everyday
import grpc  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy  # type: ignore[import-not-found]
from google.protobuf.wrappers_pb2 import BytesValue, DoubleValue  # type: ignore[import-untyped, unused-ignore]

FLOATS = numpy.arange(1e6)


def handler(function: Any, reply: Any, taken: Any = DoubleValue) -> Any:
    return grpc.unary_unary_rpc_method_handler(
        lambda request, _: reply(value=function(request.value)), taken.FromString, reply.SerializeToString
    )


methods = {"Sqrt": handler(math.sqrt, DoubleValue), "Floats": handler(lambda _: FLOATS.tobytes(), BytesValue)}
methods["Price"] = handler(lambda text: json.dumps(everyday.price(json.loads(text))).encode(), BytesValue, BytesValue)
server = grpc.server(ThreadPoolExecutor(max_workers=10), [grpc.method_handlers_generic_handler("bench.Work", methods)])
server.add_insecure_port(f"unix:{sys.argv[1]}")
server.start()
server.wait_for_termination()
