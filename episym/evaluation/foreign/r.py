"""The formulas as base R."""

from collections.abc import Mapping

import sympy

from episym.evaluation.foreign.listing import ABSOLUTE, RELATIVE, TROUBLES
from episym.evaluation.foreign.writer import Writer, wrapped

USAGE = """\
Use:
    evaluate(0:10)                  a data frame with a row for each time
    evaluate(0:10, name = 1.5)      with other values than the defaults
A value that is not valid is an error. A time without a result gives NaN and a warning."""
SUPPORT = {
    "real": """\
# A complex value on the way to a real result has only rounding in its imaginary part.
real <- function(z) if (isTRUE(abs(Im(z)) <= 1e-6*abs(Re(z)))) Re(z) else NaN""",
    "modulo": "modulo <- function(x, y) x - y*floor(x/y)",
    "erf": "erf <- function(x) sign(x)*pgamma(x^2, 0.5)",
    "erfc": "erfc <- function(x) 2*pnorm(-sqrt(2)*x)",
    "lowergamma": """\
lowergamma <- function(s, x) {
  if (isTRUE(s > 0 && x >= 0)) exp(lgamma(s) + pgamma(x, s, log.p = TRUE)) else NaN
}""",
    "uppergamma": """\
uppergamma <- function(s, x) {
  if (!isTRUE(s > 0 && x >= 0)) return(NaN)
  exp(lgamma(s) + pgamma(x, s, lower.tail = FALSE, log.p = TRUE))
}""",
    "root": """\
# The k-th root of a polynomial, by falling real part and then by falling imaginary part.
root <- function(k, ...) {
  if (!all(is.finite(c(...)))) return(NaN)
  roots <- polyroot(rev(c(...)))
  roots[order(-round(Re(roots)/max(abs(roots)), 10), -Im(roots))][k]
}""",
}
SHAKER = """\
# Returns a sum with a pseudo-random error, a few times as large as its rounding.
shaker <- function() {
  shake <- 1
  function(...) {
    shake <<- (shake*75 + 74) %% 65537
    sum(...) + sum(abs(c(...)))*2e-16*(1 + shake/32768)*(-1)^shake
  }
}"""
EVALUATE = """\
evaluate <- function(t, ...) {{
  given <- list(...)
  if (length(given) > sum(names(given) %in% names(defaults))) {{
    stop("give values by these names: ", paste(names(defaults), collapse = ", "))
  }}
  values <- modifyList(defaults, given)
  for (name in {needed}) {{
    value <- values[[name]]
    if (!is.numeric(value) || length(value) != 1 || !is.finite(value)) {{
      stop(name, " needs one finite number")
    }}
    values[[name]] <- as.double(value)
  }}
  first <- at_start(values)
  troubles <- character()
  rows <- lapply(as.double(t), function(time) {{
    trouble <- "{bad_time}"
    if (suppressWarnings(is_valid(time, values))) {{
      result <- other <- first
      if (time > {start}) {{
        result <- suppressWarnings(formulas(time, values))
        other <- suppressWarnings(shaken_formulas(time, values))
      }}
      allowed <- {relative}*abs(result) + {absolute}*max(abs(c(result, first)))
      if (isTRUE(all(is.finite(result) & abs(result - other) <= allowed))) return(result)
      trouble <- "{inaccurate}"
    }}
    troubles <<- union(troubles, trouble)
    first*NaN
  }})
  for (trouble in troubles) warning(trouble, call. = FALSE)
  results <- matrix(as.double(unlist(rows)), ncol = length(first), byrow = TRUE)
  setNames(data.frame(t, results), c("t", names(first)))
}}"""


class RWriter(Writer):
    language = "R"
    constants = {sympy.true: "TRUE", sympy.false: "FALSE", sympy.I: "1i"}
    constants |= {sympy.oo: "Inf", -sympy.oo: "-Inf", sympy.nan: "NaN"}
    functions = {
        name: name for name in ("floor", "ceiling", "sign", "atan2", "gamma", "erf", "erfc")
    }
    functions |= {"lowergamma": "lowergamma", "uppergamma": "uppergamma", "Root": "root"}
    functions |= {"Abs": "abs", "Min": "min", "Max": "max", "Mod": "modulo"}

    def number(self, value: float) -> str:
        return repr(float(value)).removesuffix(".0")

    def power(self, base: sympy.Expr, exponent: sympy.Expr, is_complex: bool) -> str:
        plain = not is_complex or self.is_complex(base)
        return f"{self.factor(base) if plain else self._as_complex(base)}^{self.factor(exponent)}"

    def analytic(self, name: str, argument: sympy.Expr, is_complex: bool) -> str:
        plain = not is_complex or self.is_complex(argument)
        return self.call(name, [self.code(argument) if plain else self._as_complex(argument)])

    def choice(self, condition: str, then: str, otherwise: str) -> str:
        return f"if (isTRUE({condition})) {then} else {otherwise}"

    def shaken_sum(self, terms: list[str], is_complex: bool) -> str:
        return self.call("SUM", terms)

    def declaration(self, symbol: sympy.Symbol, code: str) -> str:
        return f"{self.listing.names[symbol]} <- {code}"

    def input(self, name: str) -> str:
        return f'values[["{self.listing.name(name)}"]]'

    def _as_complex(self, e: sympy.Expr) -> str:
        return self.call("as.complex", [self.code(e)])


def r_source(writer: RWriter) -> str:
    listing = writer.listing
    functions = [
        _results(writer, "formulas <- function(t, values)", listing.forms),
        _results(writer, "at_start <- function(values)", listing.starts),
        _validity(writer),
    ]
    with writer.shaking():
        shaken = _results(writer, "shaken_formulas <- function(t, values)", listing.forms)
    needed = ", ".join(f'"{listing.name(name)}"' for name in listing.inputs)
    evaluate = EVALUATE.format(
        needed=wrapped(f"c({needed})", 2).strip(),
        start=writer.code(listing.model.start),
        relative=RELATIVE,
        absolute=ABSOLUTE,
        **TROUBLES,
    )
    parts = [
        listing.header("#", USAGE),
        _defaults(writer),
        *(code for name, code in SUPPORT.items() if name in writer.called),
        *functions,
        SHAKER,
        "# The formulas once more. How far their results move shows how much they cancel.\n"
        + shaken,
        evaluate,
    ]
    return "\n\n".join(parts) + "\n"


def _defaults(writer: RWriter) -> str:
    listing, lines = writer.listing, []
    for k, name in enumerate(listing.model.inputs, 1):
        value, comma = listing.default(name), "," * (k < len(listing.model.inputs))
        number = "NA" if value is None else writer.number(value)
        lines.append(f"  {listing.name(name)} = {number}{comma}{listing.remark(name, '#')}")
    return "\n".join(["defaults <- list(", *lines, ")"])


def _results(writer: RWriter, head: str, values: Mapping[str, sympy.Expr]) -> str:
    lines = ["SUM <- shaker()"] * writer.shaken + writer.preamble(list(values.values()))
    names = [writer.listing.name(name) for name in values]
    lines += [f"{x} <- {writer.real(v)}" for x, v in zip(names, values.values(), strict=True)]
    lines.append(f"unlist(list({', '.join(f'{x} = {x}' for x in names)}))")
    return "\n".join([f"{head} {{", *(wrapped(line, 2) for line in lines), "}"])


def _validity(writer: RWriter) -> str:
    tests = writer.listing.tests()
    lines = writer.preamble([test for _, test in tests])
    lines += [f"stopifnot({writer.code(test)})" for why, test in tests if why != "bad_time"]
    lines.append(" && ".join(f"isTRUE({writer.code(c)})" for why, c in tests if why == "bad_time"))
    return "\n".join(["is_valid <- function(t, values) {", *(wrapped(x, 2) for x in lines), "}"])
