"""What the tests of results share."""


def lists(structure):
    return [array.tolist() for array in structure]
