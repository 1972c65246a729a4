"""braintools' rules, as recipes over ours."""

__all__: list[str] = []
