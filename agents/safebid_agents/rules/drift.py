"""Noticing that recent days keep missing the model on one side, as they do when the market drifts."""

from dataclasses import dataclass

from safebid_agents.rules.calibration import Audit

DRIFT_LEVEL = 16.0  # the squared bias that is taken for drift, in variances: four standard errors
DRIFT_DAYS = 14  # before these, the model is still finding the curves
ALARM_DAYS = 120  # an alarm lapses: it may have been false, or the market may have settled


@dataclass
class DriftAlarm:
    half_life: float | None = 5.0  # the memory that it asks of the model; None for one that has drift in it
    days_left: int = 0

    @property
    def drifting(self) -> bool:
        return self.days_left > 0 and self.half_life is not None

    @property
    def memory(self) -> float | None:
        return self.half_life if self.drifting else None

    def next_day(self) -> None:
        self.days_left = max(self.days_left - 1, 0)

    def check(self, audit: Audit) -> None:
        if audit.days >= DRIFT_DAYS and (audit.squared_bias > DRIFT_LEVEL * audit.by_chance).any():
            self.days_left = ALARM_DAYS
