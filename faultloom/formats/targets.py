"""What the languages that the core is written in lack of it. `backends/exporting.py` has a pass for each lack."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Flag, auto


class Feature(Flag):
    """What the core has. A language lacks it if it cannot say it, or if the tool that reads it gets it wrong."""

    CLOCKS = auto()
    ZERO_RATES = auto()  # an enabled command whose rate is 0
    WEIGHTS = auto()  # of outcomes, which need not sum to 1
    IDLE_COMMANDS = auto()  # which can never fire
    IMMEDIATE_COMMANDS = auto()
    TIMED_REWARDS = auto()  # a value at or until a time, on a Markov automaton
    OUTCOME_RATES = auto()  # a rate for each outcome, and not one for the command
    SYNCHRONISED_RATES = auto()  # in a Markov automaton
    RACES = auto()  # in a Markov automaton: rates with impulses, or two rates into one state
    RATE_ACTIONS = auto()  # in a Markov automaton: an action on a command with a rate, through which it could earn
    DEADLOCK_REWARDS = auto()  # earned in a state in which nothing can happen
    JOINT_IMPULSES = auto()  # of a synchronisation that has rates, or in which two parts earn one reward
    PRIORITIES = auto()
    OUTCOME_IMPULSES = auto()  # which differ between the outcomes of a command
    SHARED_VARIABLES = auto()  # written by several automata, and by a command that synchronises or earns


@dataclass(frozen=True)
class Language:
    title: str  # as messages call it
    lacks: Feature


NOTHING = Feature(0)
BASICS = Feature.CLOCKS | Feature.ZERO_RATES | Feature.WEIGHTS | Feature.IDLE_COMMANDS
_BOTH = BASICS | Feature.SYNCHRONISED_RATES | Feature.RACES | Feature.DEADLOCK_REWARDS | Feature.PRIORITIES
JANI = Language("JANI", _BOTH | Feature.TIMED_REWARDS | Feature.OUTCOME_RATES | Feature.JOINT_IMPULSES)
PRISM = Language(
    "the PRISM language",
    _BOTH | Feature.IMMEDIATE_COMMANDS | Feature.RATE_ACTIONS | Feature.OUTCOME_IMPULSES | Feature.SHARED_VARIABLES,
)
