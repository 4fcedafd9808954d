"""Summaries as a table for a paper. It needs the booktabs package, and no other."""

import re
from collections.abc import Mapping, Sequence

from baselines.evaluation import marks
from baselines.evaluation.metrics import Metric
from baselines.evaluation.spec import Entry

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_MORE_GREEK = "pi rho varsigma sigma tau upsilon phi chi psi omega"
_COMMANDS = {
    **{sign: f"\\{sign}" for sign in "&%#_{}"},
    **{sign: rf"\texttt{{\char{ord(sign)}}}" for sign in '\\^~"$'},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{chr(code): f"$\\{name}$" for code, name in enumerate(_GREEK.split(), 0x3B1)},
    **{chr(code): f"$\\{name}$" for code, name in enumerate(_MORE_GREEK.split(), 0x3C0)},
    **{sign: f"{{{sign}}}" for sign in "`-"},
}
# What every engine can set, but for a hyphen that would join the next into a dash.
_UNSAFE = re.compile(r"[^A-Za-z0-9 !'()*+,./:;=?@\[\]À-ÏÑ-ÖØ-Ýß-ïñ-öø-ý-]|-(?=-)")


def table(
    rows: Sequence[tuple[Mapping[str, object], Entry]],
    metrics: Sequence[Metric],
    notes: Sequence[str],
) -> str:
    """Each row is a sweep's settings, if any, and a policy's entry. Intervals stand below it."""
    keys = list(rows[0][0])
    blank = [""] * (1 + len(keys))
    labels = (re.sub(r"^x ", r"$\\times$ ", escaped(one.label)) for one in metrics)
    lines = [
        r"{\footnotesize\setlength{\tabcolsep}{3pt}%",
        rf"\begin{{tabular}}{{{'l' * len(blank)}{'r' * len(metrics)}}}",
        r"\toprule",
        _row([*map(escaped, keys), "policy", *labels]),
        _row([*blank, *(escaped(one.unit and f"({one.unit})") for one in metrics)]),
        r"\midrule",
    ]
    for at, entry in rows:
        names = (*map(str, at.values()), marks.marked(entry))
        parts = (re.sub(r"-(?=\d)", "$-$", one.text(entry)).partition(" ") for one in metrics)
        values, _, ends = zip(*parts, strict=True)
        lines.append(_row([*(f"{{{escaped(name)}}}" for name in names), *values]))
        if any(ends):
            small = (text and rf"{{\scriptsize {text}}}" for text in ends)
            lines.append(_row([*blank, *small]) + "[2pt]")
    has_never = any("never" in one.text(entry) for _, entry in rows for one in metrics)
    explained = ["Brackets hold 95% intervals.", *[marks.NEVER] * has_never]
    said = escaped(" ".join([notes[0], *explained, *notes[1:]]))
    lines += [r"\bottomrule", r"\end{tabular}", r"\parbox{\linewidth}{\smallskip " + said + "}}"]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    """It stays text. A character that LaTeX's own fonts lack is given by its number."""
    return _UNSAFE.sub(lambda found: _COMMANDS.get(found[0], f"[U+{ord(found[0]):04X}]"), text)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
