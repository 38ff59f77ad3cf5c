"""What the sales say of the shop itself: measurements, most of which need no fit."""
