"""Keeping a study's tests: starting one, stopping one, and reading them from later sales."""

from dataclasses import replace

from hicoab_core.errors import InputError
from hicoab_core.features.offers import Offers
from hicoab_core.pilots.readout import read_pilot
from hicoab_core.pilots.record import Pilot
from hicoab_core.sales.history import SalesHistory


def latest(pilots: tuple[Pilot, ...]) -> Pilot:
    if not pilots:
        raise InputError("This study holds no test. Design one first (hicoab test design).")
    return pilots[-1]


def stopped(pilots: tuple[Pilot, ...]) -> tuple[Pilot, ...]:
    """With no test left open. One that has sales stays in the ledger, and one with none goes."""
    return tuple(
        pilot if pilot.over else replace(pilot, stopped_after=pilot.readout.periods)
        for pilot in pilots
        if pilot.readout is not None
    )


def reread(history: SalesHistory, offers: Offers, pilots: tuple[Pilot, ...]) -> tuple[Pilot, ...]:
    """Each test with its read-out from these sales. Late sales can complete an earlier one."""
    if not all(pilot.fits(history) for pilot in pilots):
        raise InputError(
            "This study holds a test, which would be lost with other periods, locations or "
            "products. Keep those as they are, or start another study from the same files."
        )
    return tuple(replace(pilot, readout=read_pilot(history, offers, pilot)) for pilot in pilots)
