"""A fit's first answer in words."""

from hicoab_core.study.lines.first_answer import FirstAnswer

CAVEAT = "Not yet tested on unseen periods. The checks may lower this, or find nothing behind it."
LEAST_GAIN = 0.01


def first_answer(answer: FirstAnswer) -> str:
    if answer.gain is None:
        return answer.price_finding
    if answer.gain < LEAST_GAIN:
        return f"A first plan finds little {answer.reward} to add. {answer.price_finding}"
    return f"A first plan adds about {answer.gain:.0%} to {answer.reward}. {answer.price_finding}"
