"""`colme listen`."""

from typing import Annotated

from typer import Option

from colme_dist.cli import options
from colme_dist.cli.live_flags import LiveFlags
from colme_dist.errors import InputError
from colme_dist.wording import flag


def listen(
    *,
    live: LiveFlags,
    seconds: Annotated[float, Option(metavar="N", help="How long to listen.")] = 10,
    assignments: options.Set = None,
) -> None:
    """Show what an MQTT broker carries, and the `colme run` command that fits. It publishes nothing."""
    from colme_dist.live.listen.suggestion import suggestions
    from colme_dist.live.listen.survey import listen
    from colme_dist.output.terminal import columns, show, tell
    from colme_dist.scenario.load import load_scenario

    if not 0 < seconds <= 86_400:
        raise InputError(f"--seconds cannot be {seconds:g}: it must be more than 0, and at most 86,400.")
    overrides = {"live.topic": "#"} | options.overrides_from(assignments, live)
    # A topic need not name devices here. A mere look must keep no session, end none, and join no group.
    checked = load_scenario(None, {"live.id_field": "id"} | overrides).live
    assert checked is not None
    settings = checked.model_copy(
        update={
            "qos": 0,
            "topic": checked.pattern,
            "client_id": checked.client_id and f"{checked.client_id}-listen",
        }
        | ({} if "live.id_field" in overrides else {"id_field": None})
    )

    survey = listen(settings, seconds, tell)
    if not survey.messages:
        raise InputError(
            f"No message came on '{settings.topic}' in {survey.seconds:.0f} s. "
            "Check that this user may read that topic, or raise --seconds if the devices speak rarely."
        )
    show("\n".join([*survey.lines(), ""]))
    if not (found := suggestions(survey, settings)):
        raise InputError(
            "No message held a number to run on. Check --topic and live.field, or listen for more --seconds."
        )
    best, *others = found
    lines = [*best.lines(survey.seconds)]
    if others := [each for each in others if "field" in each.settings]:
        lines.append("For another field, listen with one of these, or list several: live.field=[NAME,NAME].")
        rows = [[flag("set", f"live.field={each.settings['field']}"), each.gives] for each in others]
        lines += columns(rows, words=2)
    show("\n".join([*lines, "", best.command(settings, assignments or [])]))


COMMANDS = (listen,)
