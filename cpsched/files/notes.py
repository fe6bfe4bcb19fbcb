"""What is to be said about how a day's files were read."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """What was understood, by heading, and apart from that what looks wrong."""

    lines: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    idle: dict[str, str] = field(default_factory=dict)  # the options that would have no effect, and why

    def add(self, heading: str, *texts: str) -> None:
        for text in filter(None, texts):
            self.lines.setdefault(heading, []).append(text)

    def no_effect(self, holds: object, why: str, *options: str) -> None:
        self.idle |= dict.fromkeys(options, why) if holds else {}

    def warn(self, text: str) -> None:
        self.warnings.append(text)
