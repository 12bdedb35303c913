"""Old spellings of tactics. A wrong guess here can only fail to prove."""

import re
from collections.abc import Iterator

from kyx_driver.archives.excerpt import Edit, Span
from kyx_driver.archives.tokens import Sort, Token, partner, tokens

# Only names that 5.1.2 no longer knows. `master`, for one, it still takes for `auto`.
_RENAMED = {
    "autoDiffInd": "dI", "autoDiffSolve": "solve", "autoDIRule": "dI", "axiomaticSolve": "solve",
    "AxiomaticODESolver": "solve", "abstractionb": "GV", "coHide": "cohide", "coHideL": "cohideL",
    "coHideR": "cohideR", "diffCut": "dC", "diffInd": "dIRule", "diffSolve": "solve",
    "diffWeaken": "dW", "dIClosure": "dIClosed", "DIRule": "dIRule", "DV": "dV",
    "generalizeb": "MR", "loopauto": "loopAuto", "MathematicaQE": "QE", "skolemize": "skolem",
    "skolemizeL": "existsL", "skolemizeR": "allR", "TrivialCloser": "id",
    "unfoldProgramNormalize": "unfold",
}  # fmt: skip
_NAMES = "old names of tactics"
_FORMS = "old forms of tactics"
_GHOSTS = ("dG", "DGTactic")
_QUOTED = (Sort.STRING, Sort.BACKTICKS)


def tactic_edits(text: str) -> list[Edit]:
    """Returns the edits that bring a tactic's text up to KeYmaera X 5.1.2."""
    found = list(tokens(text))
    own = {found[i + 1].text for i, token in enumerate(found[:-1]) if token.text == "tactic"}
    padded = [*found, Token(Sort.END, "", len(text), len(text))]
    edits, done = list[Edit](), 0
    for index, token in enumerate(found):
        if token.start >= done and token.text not in own:
            edits += (new := list(_at(padded, index)))
            done = max([done, *(edit.span.end for edit in new if token.text in _GHOSTS)])
    return edits


def _inside(quotation: Token) -> str:
    if quotation.sort is Sort.STRING:
        return quotation.text[1:-1]
    inner = re.sub(r'(?<!\\)"', r'\\"', quotation.text[2:-2])
    return f"{inner} " if inner.endswith("\\") else inner  # else it would escape the quote


def _at(found: list[Token], index: int) -> Iterator[Edit]:
    before, token, after = found[index - 1], found[index], found[index + 1]
    if token.sort is Sort.BACKTICKS:
        yield Edit(token.span, f'"{_inside(token)}"', "backtick quotes")
    elif token.text in _GHOSTS and _has_ghost_parts(found[index + 1 : index + 8]):
        ghost, slope, offset = map(_inside, found[index + 2 : index + 7 : 2])
        equation = f'dG("{{{ghost}\'=({slope})*{ghost}+({offset})}}"'
        yield Edit(Span(token.start, found[index + 6].end), equation, _FORMS)
    elif token.text == "expand" and after.sort in _QUOTED:
        yield Edit(Span(token.end, after.start), "(", '`expand "f"`')
        yield Edit.insert(after.end, ")", '`expand "f"`')
    elif token.text == "closeId" and after.text != "(":
        yield Edit(token.span, "id", _NAMES)
    elif token.text in _RENAMED:
        yield Edit(token.span, _RENAMED[token.text], _NAMES)
    elif token.text == "<" and after.text == "(":
        if (before.sort is Sort.WORD and before.text != "as") or before.text in (")", "*"):
            yield Edit.insert(before.end, ";", _FORMS)
        if not _has_branches(found, index + 1):
            yield Edit(token.span, "", _FORMS)
    elif token.text == "partial" and after.text in (",", ")") and _in_branches(found, index):
        yield Edit(Span(before.end, token.end), "", _FORMS)


def _has_ghost_parts(following: list[Token]) -> bool:
    """Says whether a ghost is given the old way: its name and its equation's two terms."""
    signs = ["" if each.sort in _QUOTED else each.text for each in following]
    return signs == ["(", "", ",", "", ",", "", ","]


def _has_branches(found: list[Token], opening: int) -> bool:
    index, closing = opening + 1, partner(found, opening)
    while index < closing and found[index].text != ",":
        index = (partner(found, index) if found[index].text == "(" else index) + 1
    return index < closing


def _in_branches(found: list[Token], index: int) -> bool:
    while index > 0 and found[index].text != "(":
        index = (partner(found, index) if found[index].text == ")" else index) - 1
    return index > 0 and found[index - 1].text == "<"
