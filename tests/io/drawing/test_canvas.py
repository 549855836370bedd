from deap_wsn.io.drawing.canvas import drawing, new_figure, render


@drawing
def picture(label):
    figure, (ax,) = new_figure(1, 1, (1, 1))
    ax.set_axis_off()
    ax.text(0.5, 0.5, label)
    return figure


def test_letters_that_the_default_font_lacks_come_from_another_font():
    # DejaVu Sans lacks both, and would show one box for either. Matplotlib's STIX font has them.
    first, second = "\N{MATHEMATICAL BOLD CAPITAL A}", "\N{MATHEMATICAL BOLD CAPITAL B}"
    assert render(picture(first)) != render(picture(second))
