"""Normal forms of formulas."""

from kyx_driver.dl import syntax as s

NEGATED: dict[str, s.Relation] = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
MIRRORED: dict[str, s.Relation] = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def negation_normal_form(formula: s.Formula, wanted: bool = True) -> s.Formula:
    """Returns a quantifier-free formula, or its negation, with `!` pushed into its comparisons."""
    match formula:
        case s.Not(operand):
            return negation_normal_form(operand, not wanted)
        case s.Logic("->", left, right):
            return negation_normal_form(s.Logic("|", s.Not(left), right), wanted)
        case s.Logic("&" | "|" as op, left, right):
            joint: s.Connective = "&" if (op == "&") == wanted else "|"
            return s.Logic(
                joint, negation_normal_form(left, wanted), negation_normal_form(right, wanted)
            )
        case s.Compare(op, left, right):
            return formula if wanted else s.Compare(NEGATED[op], left, right)
    return formula if wanted else s.Not(formula)
