"""Scenarios: the named ones, and the file format."""

from safebid_gym.scenarios.file import save_scenario
from safebid_gym.scenarios.registry import load_scenario, scenario_names
from safebid_gym.scenarios.scenario import Scenario

__all__ = ["Scenario", "load_scenario", "save_scenario", "scenario_names"]
