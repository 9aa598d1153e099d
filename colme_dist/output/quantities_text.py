"""What the summary and the report say of several quantities together."""

import polars as pl

from colme_dist.output import accuracy_text
from colme_dist.output.findings import Findings, Several
from colme_dist.wording import listed, number, percent, shortened

_AGREEING = 2.0  # standard errors of a difference
_WORTH_SAYING = 0.2  # of the first links


def headline(several: Several) -> str:
    first = several[0]
    if not first.per_agent["messages"] or all(each.gain is None for each in several):
        return accuracy_text.headline(first)
    helped, hurt = ([each for each in several if getattr(each, how)] for how in ("helped", "hurt"))
    text = f"No gain is clear in any of the {len(several)} quantities"
    if helped:
        text = f"Collaboration helped for {len(helped)} of the {len(several)} quantities"
        best = max(helped, key=lambda each: each.gain or 0)
        text += f", most for {name_of(best)}, with a gain of {accuracy_text.gain_figure(best)} {best.when}"
    return f"{text}." + f" It hurt for {_names(hurt)}." * bool(hurt)


def listing(several: Several) -> list[list[str]]:
    """A header, and a row for each quantity. Its errors are in its own unit, squared."""
    columns = {
        "Quantity": [shortened(each.quantity) for each in several],
        "Gain": [accuracy_text.gain_figure(each) or "–" for each in several],
        "MSE": [number(each.score("mse")) for each in several],
        "Alone": [number(each.score("mse_local")) for each in several],
        "Judged": [each.when if each.score("mse") is not None else "–" for each in several],
        "Links cut": [number(round(_cuts(each), 1)) for each in several],
    }
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def cuts_text(several: Several) -> str:
    ranked = sorted(filter(_cuts, several), key=_cuts, reverse=True)
    total = sum(map(_cuts, ranked))
    shares = (f"{name_of(each)} ({percent(_cuts(each) / total)})" for each in ranked)
    return f"Links were cut by {listed(shares, 4)}. A link that is cut is lost to every quantity." * bool(
        ranked
    )


def apart_text(several: Several) -> str:
    """Where the quantities' classes do not coincide."""
    lost, first = _lost_links(several[0])
    usable = [(_agreeing(each, lost), each) for each in several if first]
    usable = sorted((pair for pair in usable if pair[0] >= _WORTH_SAYING * first), key=lambda pair: -pair[0])
    if not usable:
        return ""
    shares = (f"{name_of(each)} ({percent(count / first)})" for count, each in usable)
    are_words = all(each.quantity.isidentifier() for each in several)  # or a shell might split them
    names = ",".join(each.quantity if are_words else str(n) for n, each in enumerate(several, 1))
    return (
        "The quantities do not sort the agents alike. Of the first links, many were cut though their ends "
        f"agree in {listed(shares, 4)}. To see what each gains by itself, use colme sweep in place of "
        f"colme run, with --vary quantity={names} and a new --out."
    )


def name_of(found: Findings) -> str:
    return f"quantity {found.quantity}" if found.quantity.isdecimal() else shortened(found.quantity)


def _names(several: Several) -> str:
    return listed(map(name_of, several), 4)


def _cuts(found: Findings) -> float:
    return float(found.all_cuts.sum()) / found.realizations


def _lost_links(found: Findings) -> tuple[pl.DataFrame, int]:
    """Of the sampled links of the first tick, those that are gone, and the number of all."""
    links = found.result.details.get("links", pl.DataFrame())
    if links.is_empty() or found.agents.is_empty():
        return links, 0
    first, last = (links.filter(tick=tick) for tick in (links["tick"].min(), found.ticks))
    if len(last):
        return first.join(last, on=["source", "target"], how="anti"), len(first)
    return first.filter(_at("source", found, "group") != _at("target", found, "group")), len(first)


def _agreeing(found: Findings, links: pl.DataFrame) -> int:
    """How many join agents that are alike in this quantity, as far as can be told."""

    def gap(column: str) -> pl.Expr:
        return (_at("source", found, column) - _at("target", found, column)).abs()

    def both(column: str) -> pl.Expr:
        return (_at("source", found, column) ** 2 + _at("target", found, column) ** 2).sqrt()

    means = (
        gap("true_mean") == 0 if found.synthetic else gap("estimate") <= _AGREEING * both("standard_error")
    )
    have_read = (_at("source", found, "readings") > 1) & (_at("target", found, "readings") > 1)
    return len(links.filter(have_read, means, gap("sd") < both("sd") / 8))


def _at(end: str, found: Findings, column: str) -> pl.Expr:
    return pl.col(end).replace_strict(found.agents["agent"], found.agents[column], default=None)
