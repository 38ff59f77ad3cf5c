"""A fit's first answer in words."""

from hicoab_core.planning.first_answer import FirstAnswer
from hicoab_core.present import formats

CAVEAT = "Not yet tested on unseen periods. The checks may lower this, or find nothing behind it."
# A smaller gain would be shown as 0.0%.
LEAST_GAIN = 0.0005


def first_answer(answer: FirstAnswer) -> str:
    on_price = f"On price: {answer.price_finding}"
    if answer.gain is None:
        return on_price
    if answer.gain < LEAST_GAIN:
        return f"A first plan finds no {answer.reward} to add. {on_price}"
    return f"A first plan adds about {formats.percent(answer.gain)} to {answer.reward}. {on_price}"
