"""How many rows must show a pattern before a guess about a file rests on it.

Real files have slips, so no test asks for every row. A riskier guess needs a larger share.
"""

# A plain majority, where either reading is harmless or the user is asked anyway.
MOST = 0.5
# Enough to outweigh returns, corrections and other odd rows.
USUALLY = 0.9
# For a pattern that a good many rows could show by chance.
ALMOST_ALWAYS = 0.95
# All but a few slips of the hand.
NEARLY_ALL = 0.98
