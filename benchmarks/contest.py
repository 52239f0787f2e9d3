"""What a boosted rival and a flat premium could select from our premiums, held out."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.books import FOLDS, further_books, health_books, main_books
from benchmarks.rival import rival_premiums
from benchmarks.unseen_books import unseen_books
from pricing.portfolio.classes import classify
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.comparison.gini import Losses
from pricing.ratemaking.comparison.gini_matrix import mean_index
from pricing.ratemaking.comparison.held_out.scoring import rebalance, refit
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import group_policies
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.spec.sections import Spec

METHODS_CONTESTED = ("evpp", "tsper", "table")

_NORMAL_99_5 = 2.576


def against_boosting(table):
    """Only the main books meet the tuned rival, which takes three times as long."""
    shared = [("rival", "evpp"), ("rival", "table"), ("flat", "table")]
    main = [*shared, ("flat", "evpp"), ("tuned", "table"), ("table", "tuned"), ("tuned", "flat")]
    others = [*shared, ("rival", "tsper"), ("table", "rival")]
    # No expectile of a fixed sum is above it, so `tsper` has no premiums for a death.
    unseen = [*shared, ("table", "rival")]
    sets = {main_books: main, further_books: others, health_books: others, unseen_books: unseen}
    with ProcessPoolExecutor() as pool:
        for books, pairs in sets.items():
            begun = [(x, [pool.submit(_indices, y, pairs) for y in x.dealings()]) for x in books()]
            found = [(book, np.mean([x.result() for x in each], axis=0)) for book, each in begun]
            table(["Portfolio", "Claims", *map(_heading, pairs), "±"], _rows(found))


def _indices(book, pairs):
    """Each pair is a challenger and a base. Gives its index and standard error."""
    rival, tuned = rival_premiums(book, tune=any("tuned" in pair for pair in pairs))
    premiums = our_premiums(book) | {"rival": rival, "tuned": tuned, "flat": np.ones(len(rival))}
    found = [index_against(book, premiums[base], premiums[other]) for other, base in pairs]
    return [(x.index, x.standard_error) for x in found]


def _heading(pair):
    return " / ".join(f"`{x}`" if x in METHODS_CONTESTED else x for x in pair).capitalize()


def _rows(found):
    """A row's ± is the largest of its standard errors. Dealing again does not lessen them."""
    for book, pairs in found:
        indices = (f"{x:z.1f}" for x in pairs[:, 0])
        yield [
            book.name,
            f"{book.policies.claims.sum():,.0f}",
            *indices,
            f"{pairs[:, 1].max():.1f}",
        ]
    means = np.mean([pairs[:, 0] for _, pairs in found], axis=0)
    yield ["**Mean**", "", *(f"**{x:z.1f}**" for x in means), ""]


def our_premiums(book):
    """By method, each policy's premium from the folds that it is not in."""
    terms = {"factors": book.factors, "smooth": book.smooth}
    document = {
        "name": "contest",
        "data": {
            "amount": "amount",
            "exposure": "years",
            "count": "claims",
            "customer": "customer",
        },
        "model": terms | {"credibility": True, "interactions": "auto"},
        "pricing": {"methods": list(METHODS_CONTESTED)},
    }
    spec = resolve_methods(Spec.model_validate(document))
    portfolio, fold = read_portfolio(spec, book.policies).portfolio, book.fold
    whole, index = Experience.of(portfolio, spec), classify(portfolio, spec.model)[1]
    premiums = {method: np.full(len(index), np.nan) for method in METHODS_CONTESTED}
    for tested in range(FOLDS):
        rows = fold != tested
        amount, customer = portfolio.amount[rows], portfolio.customer
        groups = group_policies(
            index[rows],
            portfolio.exposure[rows],
            amount,
            claims=portfolio.count[rows],
            customer=None if customer is None else customer[rows],
        )
        training = whole.with_groups(groups)
        # Near the bootstrap's total, without fitting anything to the fold that is tested.
        learnt = refit(training, amount.sum() + _NORMAL_99_5 * np.linalg.norm(amount))
        for method, found in rebalance(whole, training, learnt)[1].items():
            premiums[method][~rows] = found.premiums[index[~rows]]
    return premiums


def index_against(book, base, challenger):
    """The challenger's Gini index within each fold, averaged."""
    assert not np.isnan(base + challenger).any(), f"a method failed on {book.name}"
    indices, fold = [], book.fold
    for tested in range(FOLDS):
        rows = fold == tested
        observed = book.policies.loc[rows, ["years", "amount"]].to_numpy(float).T
        losses = Losses(np.arange(rows.sum()), rows.sum(), *observed, np.ones(rows.sum()))
        indices.append(losses.gini(base[rows], challenger[rows]))
    return mean_index(indices)
