"""A fit's first answer in words."""

from hicoab_core.planning.first_answer import FirstAnswer
from hicoab_core.present import formats

CAVEAT = "Not yet tested on unseen periods. The checks may lower this, or find nothing behind it."


def first_answer(answer: FirstAnswer) -> str:
    on_price = f"On price: {answer.price_finding}"
    if answer.gain is None:
        return on_price
    if answer.gain < formats.LEAST_SHOWN:
        return f"A first plan finds no {answer.reward} to add. {on_price}"
    return f"A first plan adds about {formats.percent(answer.gain)} to {answer.reward}. {on_price}"
