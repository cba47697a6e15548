"""How far a body has come from rest, and what happened on the way."""

from dataclasses import dataclass, field, replace
from typing import Generic, TypedDict

from petsccav.continuation.events import Event, Kind
from petsccav.discretisations.roles import S
from petsccav.solvers.equilibrium import Equilibrium

_IN_WORDS = {
    Kind.SADDLE: "the state became a saddle, and the unstable direction was followed down",
    Kind.JUMP: "the path ended, and the cavities jumped to another stable state",
}


class Record(TypedDict):
    """A journey as a checkpoint stores it."""

    share: float
    steps: int
    saddles: list[float]
    jumps: list[float]
    tension_with_load: bool


@dataclass
class Journey(Generic[S]):
    level: Equilibrium[S]  # the last one reached
    share: float = 0.0  # of the load
    steps: int = 0
    events: list[Event] = field(default_factory=list)  # each at its share
    tension_with_load: bool = False  # and not before it
    detour: str | None = None  # why the rest of the load was applied at once, if it was

    @classmethod
    def from_record(cls, level: Equilibrium[S], record: Record) -> "Journey[S]":
        events = [Event(Kind.SADDLE, share) for share in record["saddles"]]
        events += [Event(Kind.JUMP, share) for share in record["jumps"]]
        return cls(level, record["share"], record["steps"], events, record["tension_with_load"])

    def record(self) -> Record:
        return Record(
            share=self.share,
            steps=self.steps,
            saddles=self._shares(Kind.SADDLE),
            jumps=self._shares(Kind.JUMP),
            tension_with_load=self.tension_with_load,
        )

    def as_part_of_a_longer(self, share: float) -> "Journey[S]":
        """This whole journey, as that share of another."""
        events = [replace(event, at=share * event.at) for event in self.events]
        return Journey(self.level, share, events=events)

    def _shares(self, kind: Kind) -> list[float]:
        return [event.at for event in self.events if event.kind is kind]

    def warnings(self) -> list[str]:
        warnings = []
        if self.tension_with_load:
            warnings.append(
                "the tension alone would all but close a void, so it was raised with the load"
            )
        peaks = [event.words for event in self.events if event.kind is Kind.PEAK]
        if peaks:
            height = f", the pressure {peaks[0]}," if peaks[0] else ""
            warnings.append(f"the load passed a peak{height} and the cavity jumped to this state")
        for kind, words in _IN_WORDS.items():
            shares = self._shares(kind)
            if shares and not (peaks and kind is Kind.JUMP):
                count = f" ({len(shares)} times in all)" if len(shares) > 1 else ""
                warnings.append(f"{words}, at {shares[0]:.0%} of the load{count}")
        if self.detour:
            warnings.append(self.detour)
        return warnings
