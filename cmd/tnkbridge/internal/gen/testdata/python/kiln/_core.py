"""Has no annotations. Its stub does."""


class Oven:
    def __init__(self, heat):
        self.heat = heat

    def fire(self, *args, **kwargs):
        return {"pots": len(args[0]), "heat": self.heat + kwargs.get("boost", 0)}

    @property
    def twin(self):
        return Oven(self.heat)

    @staticmethod
    def cone(number):
        return 100.0 * number


def glaze(*args):
    return args[0] * 2


def cool(degrees, slowly=False):
    return degrees // 2


def measure(pot):
    return len(pot)
