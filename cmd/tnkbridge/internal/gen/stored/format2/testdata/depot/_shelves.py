class Shelf:
    def __init__(self, count: int) -> None:
        self.count = count

    @staticmethod
    def empty() -> "Shelf":
        return Shelf(0)


class Ledger:
    def total(self) -> int:
        return 0
