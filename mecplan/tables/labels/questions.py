"""What to ask when labels do not show their meaning: one question for all of a kind."""

import re
import shlex
from collections.abc import Mapping, Sequence

from mecplan.base.errors import InputError
from mecplan.base.wording import listing, name, names, quoted
from mecplan.tables.labels.terms import PERHAPS_CONTROL, words_of

_AT_THE_START = re.compile(r"[a-z]*0+ ?[a-z]*|unstim\w*|un|ut|minus|pbs|basal|no\w*", re.I)


def controls_question(labels: Sequence[str]) -> InputError:
    """Whether some labels, which often stand for the controls, do so here."""
    return InputError(
        f"Are the rows labelled {names(labels)} the controls? If so, say --control "
        f"{shlex.quote(','.join(sorted(labels)))}; if there are none, --control '' (in Python, "
        "Study's control=, with [] for none)."
    )


def baseline_question(labels: Sequence[str]) -> InputError:
    """Which of the unperturbed groups of a factorial design is the reference."""

    def plainness(label: str) -> int:
        words = words_of(label)
        return sum(bool(PERHAPS_CONTROL.fullmatch(x) or _AT_THE_START.fullmatch(x)) for x in words)

    return InputError(
        f"The unperturbed rows come in several conditions: {names(labels)}. Name one as the "
        f"baseline, and the other conditions count as perturbations: say --control "
        f"{shlex.quote(max(labels, key=plainness))} (in Python, Study's control=). To adjust for "
        "the conditions instead, give them a column of their own, for --covariates."
    )


def readings_question(unclear: Mapping[str, Sequence[str]]) -> InputError:
    """Which reading of each ambiguous label is meant. The likeliest comes first."""
    labels = sorted(unclear)
    told = (f"{name(x)} ({' or '.join(map(quoted, unclear[x]))})" for x in labels)
    remedy = " ".join(f"--label {shlex.quote(f'{x}={unclear[x][0]}')}" for x in labels)
    return InputError(
        f"Some labels can be read in several ways: {listing(told, 5)}. To take the first reading "
        f"of each, say {remedy} (in Python, Study's labels=). They stay separate experiments."
    )
