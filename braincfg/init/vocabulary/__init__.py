"""The rest of braintools' initialisers."""

__all__: list[str] = []
