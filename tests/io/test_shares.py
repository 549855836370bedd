import pytest

from deap_wsn.io.shares import share_text


@pytest.mark.parametrize(
    ("share", "goal", "text", "percent"),
    [
        (0.95, 0.95, "0.9500", "95.0%"),
        (0.91234, 0.95, "0.9123", "91.2%"),
        (0.949996, 0.95, "0.949996", "94.9996%"),
        (0.95001, 0.95004, "0.95001", "95.001%"),
        (0.9999994, None, "0.999999", "99.9999%"),
        (1.0, 1.0, "1.0000", "100.0%"),
    ],
)
def test_a_share_never_rounds_up_to_a_goal_that_it_misses(share, goal, text, percent):
    assert (share_text(share, goal), share_text(share, goal, percent=True)) == (text, percent)
