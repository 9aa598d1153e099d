"""What the summary and the report say of several quantities together."""

import json
import re

import polars as pl

from colme_dist.output import accuracy_text
from colme_dist.output.directions import joined
from colme_dist.output.findings import Findings, Several
from colme_dist.scenario.load import parse_value
from colme_dist.scenario.readings import angles_in, parts_of
from colme_dist.wording import flag, listed, number, percent, shortened

_NEAR, _NOISE = 9.0, 1.25  # in squared standard errors of a difference: the most for one link, and on average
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
    return f"{text}." + f" It hurt for {listed(map(name_of, hurt), 4)}." * bool(hurt)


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


def directions_text(several: Several) -> str:
    agents, told = {each.quantity: each.agents for each in several}, []
    for name in angles_in(list(agents)) if len(several[0].agents) else ():
        rows = joined(*(agents[part] for part in parts_of(name)))["agent", "estimate", "low", "high"]
        shown = (_direction_text(*row) for row in rows.drop_nulls("estimate").head(4).rows())
        told.append(f"{shortened(name)}: {', '.join(shown)}. agents.csv has every agent's direction.")
    return "\n".join(told)


def _direction_text(agent: str, angle: float, low: float | None, high: float | None) -> str:
    text = f"{shortened(agent)} {round(angle) % 360}°"
    if low is None or high is None:
        return text
    if high - low >= 360:
        return f"{text} (unsure)"
    return f"{text} ({round(low) % 360}° to {round(high) % 360}°)"


def cuts_text(several: Several) -> str:
    if not (ranked := sorted(filter(_cuts, several), key=_cuts, reverse=True)):
        return ""
    total = sum(map(_cuts, ranked))
    shares = (f"{name_of(each)} ({percent(_cuts(each) / total)})" for each in ranked)
    return f"Links were cut by {listed(shares, 4)}. A link that is cut is lost to every quantity."


def apart_text(several: Several) -> str:
    """Where the quantities' classes do not coincide."""
    if angles_in([each.quantity for each in several]):  # whose parts cannot be run apart
        return ""
    links = _first_links(several[0])
    shares = sorted(((_usable(each, links), name_of(each)) for each in several if len(links)), reverse=True)
    if not (told := [f"{name} ({percent(share)})" for share, name in shares if share >= _WORTH_SAYING]):
        return ""
    names = ",".join(_as_value(each.quantity) for each in several)
    return (
        "The quantities do not sort the agents alike. Of the first links, many were cut though their ends "
        f"agree in {listed(told, 4)}. To see what each gains by itself, use colme sweep in place of "
        f"colme run, with {flag('vary', f'quantity={names}')} and a new --out."
    )


def name_of(found: Findings) -> str:
    return f"quantity {found.quantity}" if found.quantity.isdecimal() else shortened(found.quantity)


def _cuts(found: Findings) -> float:
    return float(found.all_cuts.sum()) / found.realizations


def _as_value(name: str) -> str:
    """As `--vary` reads it back."""
    is_bare = re.fullmatch(r"[\w.-]+", name) and str(parse_value(name)) == name
    return name if is_bare else json.dumps(name, ensure_ascii=False)


def _first_links(found: Findings) -> pl.DataFrame:
    """Those that were sampled at the first tick, and whether each is `lost` by the end."""
    links = found.result.details.get("links", pl.DataFrame())
    if links.is_empty() or found.agents.is_empty():
        return pl.DataFrame()
    first, last = (links.filter(tick=tick) for tick in (links["tick"].min(), found.ticks))
    if last.is_empty():
        return first.with_columns(lost=_at("source", found, "group") != _at("target", found, "group"))
    return first.join(last, on=["source", "target"], how="left").with_columns(
        lost=pl.col("tick_right").is_null()
    )


def _usable(found: Findings, links: pl.DataFrame) -> float:
    """Of the links whose ends both read this quantity, the share that is lost though they agree in it.

    One link cannot show that. Many can, if those that are near differ no more than noise explains.
    """
    mean, sd, n = (
        [_at(end, found, each) for end in ("source", "target")] for each in ("local_mean", "sd", "readings")
    )
    squares = ((mean[0] - mean[1]) ** 2 / (sd[0] ** 2 / n[0] + sd[1] ** 2 / n[1])).fill_nan(0)
    links = links.filter(n[0] > 1, n[1] > 1).with_columns(square=squares)
    near = links.filter("lost", pl.col("square") < _NEAR)["square"].to_numpy()
    cuts_by_shape = 2 * (found.all_cuts - found.cuts("mean")).sum() > links["lost"].sum() * found.realizations
    return len(near) / len(links) if len(near) and near.mean() < _NOISE and not cuts_by_shape else 0.0


def _at(end: str, found: Findings, column: str) -> pl.Expr:
    return pl.col(end).replace_strict(found.agents["agent"], found.agents[column], default=None)
