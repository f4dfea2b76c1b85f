"""What a review has to tell its reader besides figures."""

from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Remarks:
    """Plain sentences. Warnings go beside the conclusions, and assumptions with the inputs."""

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def assume(self, sentence: str) -> None:
        self.assumptions.append(sentence)


def named(file: str, sentence: str) -> str:
    return sentence if file in sentence else f"{file}: {sentence}"


def listed(items: Iterable[object], most: int = 6) -> str:
    """The items as in a sentence: "1990, 1991 and 1994"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
