"""Printing a coverage so that a miss never reads as its target."""


def share_text(share: float, *targets: float | None, percent: bool = False) -> str:
    """Four decimals, or one of a percent; and more while it would round up to a target, or to 1."""
    scale, decimals = (100, 1) if percent else (1, 4)
    missed = [target for target in (*targets, 1.0) if target is not None and share < target]
    while decimals < 17 and any(
        round(scale * share, decimals) >= round(scale * target, decimals) for target in missed
    ):
        decimals += 1
    return f"{scale * share:.{decimals}f}" + ("%" if percent else "")
