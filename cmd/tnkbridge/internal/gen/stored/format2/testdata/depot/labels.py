LONGEST = 40


def shout(label: str) -> str:
    return label.upper()
