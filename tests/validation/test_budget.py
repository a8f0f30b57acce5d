from unittest.mock import Mock

import pytest

import lotsim
from sim.replications.budget import affordable
from validation.search.budget import search_budget

AGELESS = {"stock.shop.deterioration": {"kind": "shelf-life", "life": 1000}}


class SearchBeganError(Exception):
    pass


def planned_budget(monkeypatch, **options):
    """The budget that `optimize shop` hands to its search."""
    search = Mock(side_effect=SearchBeganError)
    monkeypatch.setattr("lotsim.commands.optimize.function.search", search)
    with pytest.raises(SearchBeganError):
        lotsim.optimize("shop", **options)
    return search.call_args.kwargs["budget"]


def test_a_shelf_life_that_never_ends_hardly_cuts_the_budget(monkeypatch):
    plain = planned_budget(monkeypatch)
    assert plain > 500
    assert 0.8 * plain <= planned_budget(monkeypatch, overrides=AGELESS) <= plain


def test_the_budget_is_the_same_on_either_engine(monkeypatch):
    on_simpy = planned_budget(monkeypatch, engine="simpy")
    assert on_simpy == planned_budget(monkeypatch, engine="compiled")


def test_a_longer_run_affords_fewer_replications_but_a_search_keeps_its_least():
    def shop(horizon):
        return [lotsim.load("shop", overrides={"time.horizon": horizon})]

    assert affordable(shop(200), 4) == pytest.approx(affordable(shop(100), 4) / 2, rel=0.02)
    assert search_budget(shop(10_000), values=2) == 120
    assert search_budget(shop(10_000), values=10) == 600
