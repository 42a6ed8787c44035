"""The model of examples/model-server under mosec, with two workers and batches of up to 64.

BATCH_WAIT_MS is how long mosec waits for a batch to fill. The arguments are mosec's own.
"""

import os
from typing import Any

from mosec import Server, Worker  # type: ignore[import-not-found]


class Classifier(Worker):  # type: ignore[misc]
    def __init__(self) -> None:
        import model  # type: ignore[import-not-found, unused-ignore]

        super().__init__()
        self.predict = model.predict

    def forward(self, data: Any) -> Any:
        return self.predict(data)


if __name__ == "__main__":
    server = Server()
    wait = int(os.environ["BATCH_WAIT_MS"])
    server.append_worker(Classifier, num=2, max_batch_size=64, max_wait_time=wait, route="/predict")
    server.run()
