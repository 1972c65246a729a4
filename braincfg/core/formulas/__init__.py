"""The one formula language, for a circuit's parameters, for neurons and for pairs. It is interpreted, without `eval`.

`interpreter` parses a formula and walks it. It leaves the arithmetic to `scalars`, or to `arrays` where an operand
differs between neurons. `names` says what a formula of a neuron or of a pair can see.
"""
