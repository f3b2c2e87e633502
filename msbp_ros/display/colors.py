"""The colours of the overlay, the markers and Rerun, in BGR."""

Color = tuple[int, int, int]

# BGR by state. They differ in lightness too, for those who cannot tell red from green.
STATE_COLORS: tuple[Color, ...] = ((150, 235, 40), (30, 185, 255), (90, 60, 235))
INK: Color = (28, 22, 18)
PAPER: Color = (245, 245, 245)
ARROW_COLOR: Color = (255, 200, 110)
ALARM_COLOR: Color = (50, 40, 230)
# Light enough for dark letters, and none is the red of an alarm. Ids that follow each other are far apart.
ID_COLORS: tuple[Color, ...] = (
    *((255, 200, 60), (40, 170, 255), (110, 230, 90), (235, 130, 255), (70, 240, 250), (255, 145, 150)),
    *((200, 235, 40), (160, 160, 255), (40, 215, 180), (255, 215, 195), (130, 190, 215), (190, 90, 250)),
)
# Where a part cannot be dashed, it fades to this much of its person's colour, on grey.
OCCLUDED_SHARE, GREY = 0.3, 130


def id_color(identity: int, seen: bool = True) -> Color:
    """The same for as long as the id lasts, and in every process."""
    share = 1.0 if seen else OCCLUDED_SHARE
    blue, green, red = (round(share * each + (1 - share) * GREY) for each in ID_COLORS[identity % len(ID_COLORS)])
    return blue, green, red
