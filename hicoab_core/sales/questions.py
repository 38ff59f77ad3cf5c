"""What a reading tells the user, and what it asks where a file could mean two things."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field

from hicoab_core.sales.options import ASSUMED, IntakeOptions


@dataclass(frozen=True)
class Reply:
    """One answer, as a flag and as the options to read with. `totals` is what it would give."""

    label: str
    flag: str
    options: IntakeOptions
    totals: str = ""


@dataclass(frozen=True)
class Question:
    """A doubt whose first choice was assumed. If it `matters`, it reaches the verdict."""

    topic: str
    text: str
    choices: tuple[Reply, ...]
    matters: bool = True

    @property
    def doubt(self) -> str:
        return f"{self.text} Assumed: {self.choices[0].label}."


@dataclass(eq=False)
class Notes:
    """Gathered during one reading by the user's `options`.

    `code_pages` is the one that was guessed for a file, followed by its rivals.
    """

    options: IntakeOptions = field(default_factory=IntakeOptions)
    warnings: list[str] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)
    code_pages: tuple[str, ...] = ()

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def ask(
        self, topic: str, text: str, assumed: str, others: Mapping[str, str], matters: bool = True
    ) -> None:
        """Ask, unless it is answered. `others` gives each label's flag, such as "keep returns"."""
        if topic in self.options.answers or topic in self.questions:
            return
        flags = {assumed: f"answer {topic}={ASSUMED}", **others}
        choices = tuple(self._choice(label, flag) for label, flag in flags.items())
        self.questions[topic] = Question(topic, text, choices, bool(matters))

    def choose(
        self, topic: str, text: str, labels: Mapping[str, str], assumed: str, matters: bool = True
    ) -> str:
        """Ask, and return the user's answer among the keys of `labels`, or else `assumed`."""
        others = {label: f"answer {topic}={key}" for key, label in labels.items() if key != assumed}
        self.ask(topic, text, labels[assumed], others, matters)
        answer = self.options.answers.get(topic, assumed)
        return answer if answer in labels else assumed

    def _choice(self, label: str, flag: str) -> Reply:
        name, _, value = flag.partition(" ")
        # Double quotes work in every shell, unless it would expand what is inside them.
        quoted = (
            f'"{value}"' if re.fullmatch(r"[^$`!\"\\]* [^$`!\"\\]*", value) else shlex.quote(value)
        )
        return Reply(label, f"--{name} {quoted}", self.options.with_flag(name, value))
