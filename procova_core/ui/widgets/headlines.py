"""Headline figures as one element: the browser takes several milliseconds for each `st.metric`."""

from collections.abc import Mapping

import streamlit as st
from markupsafe import Markup

from procova_core.descriptions.document import Headline, Headlines

_CARD = Markup(
    '<div class="headline{alarm}"><dt><span>{label}</span>{help}</dt>'
    '<dd><span class="value">{value}</span>{change}</dd><dd class="remark">{remark}</dd></div>'
)
_HELP = Markup(
    '<span class="help" tabindex="0" aria-label="About {}"><span role="tooltip">{}</span></span>'
)
_CHANGE = Markup(
    '<span class="change" title="Since the last change; for a rate, in points">{}</span>'
)


def show_headlines(figures: Headlines) -> None:
    st.html(str(headlines_html(figures, {})))


def headlines_html(figures: Headlines, changes: Mapping[str, str]) -> Markup:
    """Write the figures, each with any change that `changes` holds under its label."""
    cards = (_card(item, changes.get(item.label, "")) for item in figures.items)
    return Markup('<dl class="headlines">{}</dl>').format(Markup("").join(cards))


def _card(item: Headline, change: str) -> Markup:
    return _CARD.format(
        alarm=" alarm" if item.alarm else "",
        label=item.label,
        help=item.help and _HELP.format(item.label, item.help),
        value=item.text,
        change=change and _CHANGE.format(change),
        remark=item.remark,
    )
