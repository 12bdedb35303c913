"""Words the error for an undeclared name, with what to write if other languages have that name."""

import re

from kyx_driver.dl import syntax as s
from kyx_driver.dl.parsing.parser import parse_term
from kyx_driver.dl.parsing.slips.advice import rewriting
from kyx_driver.dl.printer import show
from kyx_driver.dl.symbols.definitions import MATH_ARITY, PIECEWISE, Problem
from kyx_driver.dl.tree import rebuild, walk

# By name and number of arguments, an equal term in which a, b and c stand for those arguments.
# kyx.math has `sqrt` and `div`, but KeYmaera X has no axiom for either.
_EQUAL_TERMS = {
    ("sqrt", 1): "a^(1/2)",
    ("hypot norm", 2): "(a^2 + b^2)^(1/2)",
    ("pow power", 2): "a^b",
    ("square sqr", 1): "a^2",
    ("div", 2): "a/b",
    ("fabs Abs norm", 1): "abs(a)",
    ("fmin minimum Min", 2): "min(a, b)",
    ("fmax maximum Max", 2): "max(a, b)",
    ("sat saturate", 1): "min(max(a, -1), 1)",
    ("sat saturate clamp clip constrain", 3): "min(max(a, b), c)",
}
_REMARKS = {
    "True TRUE": "write `true`",
    "False FALSE": "write `false`",
    "not": "`not` is written `!`",
    "inf Inf INFINITY infinity": "every value is finite, so leave out a bound that is infinite",
    "pi PI Pi": "declare `Real {0};` under `Definitions`, and assume `3.14 < {0} & {0} < 3.15`",
    "rand randn random uniform": "`w := *; ?0 <= w & w <= 1;` chooses any value in a range",
    "sign sgn": "set a variable with `if (x >= 0) {{ s := 1; }} else {{ s := -1; }}`",
    "sat saturate clamp clip": "a value is kept in a range by `min(max(x, low), high)`",
    "sin cos tan": "use variables for the sine and the cosine, with `s^2 + c^2 = 1` assumed, and "
    "`s' = w*c, c' = -w*s` where the angle turns at the rate w",
    "exp": "use a variable that starts at `y = 1` and follows `y' = k*y`, which is exp(k*t)",
    "log ln log10 tanh atan atan2 asin acos arcsin arctan floor ceil round mod": "use a variable "
    "that may take any value within bounds that you know, as in `y := *; ?low <= y & y <= high;`",
    "der diff": "a rate is written `x'`",
}


def undeclared(use: s.Var | s.Call | s.Pred, problem: Problem) -> str:
    """Returns the message for the use of a name that has no declaration."""
    name = use.name.removesuffix("'")
    message = f"`{name}` is not declared"
    if equal := equal_term(use, problem):
        return message + equal
    if name in PIECEWISE:
        return f"{message}; add `import kyx.math.{name};` to the definitions"
    for names, remark in _REMARKS.items():
        if name in names.split():
            imported = f"; only KeYmaera X can work with `import kyx.math.{name};`"
            return f"{message}; {remark.format(name)}{imported if name in MATH_ARITY else ''}"
    if rate := re.fullmatch(r"(\w+)[dD]ot", name):
        return f"{message}; a rate is written `{{{rate[1]}' = ...}}`"
    return message


def equal_term(use: s.Var | s.Call | s.Pred, problem: Problem) -> str:
    """Returns the end of a message that offers an equal term for a call, or nothing."""
    arguments = dict(zip("abcd", use.args, strict=False)) if isinstance(use, s.Call) else {}

    def filled(node: s.Node) -> s.Node:
        return arguments[node.name] if isinstance(node, s.Var) else rebuild(node, filled)

    for (names, arity), term in _EQUAL_TERMS.items():
        if use.name in names.split() and arity == len(arguments):
            form = "({})" if _needs_brackets(use, term, problem) else "{}"
            own = rewriting(show(use), form.format(show(filled(parse_term(term)))))
            return own or rewriting(f"{use.name}({', '.join(arguments)})", form.format(term))
    return ""


def _needs_brackets(use: s.Node, term: str, problem: Problem) -> bool:
    """Says whether the term would fall apart in the call's place, as in `sqrt(x)^2`."""
    roots = [problem.formula, *(each.body for each in problem.definitions.values() if each.body)]
    powers = (n for root in roots for n in walk(root) if isinstance(n, s.Arith) and n.op == "^")
    return term == "a/b" or ("^" in term and any(each.left is use for each in powers))
