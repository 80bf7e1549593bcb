"""A prediction for all targets together, beside each alone."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from mecplan.base.wording import listing, name
from mecplan.effects.levels import Levels
from mecplan.effects.results import Effects, Summary


@dataclass(frozen=True)
class Prediction:
    """The effects of targets together and alone, and what holding them at some levels does."""

    effects: Effects
    #: Empty where there is one target.
    alone: dict[Hashable, Effects]
    #: As numbers, and as they were stated.
    levels: dict[Hashable, float] | None
    stated: Levels | None
    together: Summary | None

    @classmethod
    def of(
        cls, effects: Effects, estimate: Callable[[Hashable], Effects] | None, levels: Levels | None
    ) -> "Prediction":
        """`estimate` gives the effect of one target alone."""
        together = effects.predict(levels) if levels else None
        numbers = effects._levels({a: levels[a] for a in effects._seen()}) if levels else None
        several = estimate and len(effects.targets) > 1
        alone = (
            {target: estimate(target) for target in effects.targets} if estimate and several else {}
        )
        return cls(effects, alone, numbers, levels, together)

    def of_one(self, target: Hashable) -> Summary | None:
        """The change if only this target is held at its level."""
        return self.alone[target]._change_at(self.levels) if self.levels is not None else None

    def lines(self) -> list[str]:
        """The prediction in sentences; none without levels."""
        if self.levels is None:
            return []
        held = listing(map(self._held, self.effects.targets))
        lines = [f"Holding {held} changes {name(self.effects.outcome)} by {self.together}."]
        return lines + [
            f"  {self._held(target)} alone: {self.of_one(target)}" for target in self.alone
        ]

    def _held(self, target: Hashable) -> str:
        if not self.levels or not self.stated or target not in self.levels:
            return f"{name(target)} as in its experiment"
        stated = self.stated[target]
        level = (
            f"{stated} ({self.levels[target]:.4g})" if isinstance(stated, str) else f"{stated:g}"
        )
        return f"{name(target)} at {level}"
