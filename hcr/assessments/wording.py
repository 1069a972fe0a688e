"""How each bundled assessment describes itself to the reader of a briefing, in one sentence.

Each function is the `describe` of the assessment that it is named for.
"""

from typing import Any

from mse import Words
from mse.documents.words import counted, listed, percent, quoted

_TRUTH = "In place of an assessment, the manager is told the true state of the stock."
_ASSUMED = {"growth": "growth", "natural_mortality": "natural death rate", "max_age": "lifespan"}


def perfect(method: Any, words: Words) -> str:
    return _TRUTH


def shortcut(method: Any, words: Words) -> str:
    errors = [f"random errors of about {percent(method.sd)}"] * bool(method.sd)
    if method.bias != 1:
        way = "high" if method.bias > 1 else "low"
        errors.append(f"an abundance that is typically {percent(abs(method.bias - 1))} too {way}")
    return f"{_TRUTH.removesuffix('.')}, with {listed(errors)}." if errors else _TRUTH


def catch_at_age(method: Any, words: Words) -> str:
    given = method.parameters.model_construct(**words.parameters)
    model = "an age-structured model"
    if given.mirror or (
        given.may_mirror and words.assumptions and words.assumptions.stock.assessment
    ):
        model = "a copy of its accepted assessment"
    said = f"The stock is assessed by fitting {model} to the data as they come in"
    if (multiple := given.natural_mortality_multiplier) != 1:
        said += f", assuming {percent(multiple)} of the stock's natural death rate"
    if given.hold or given.fixed:
        said += ", with some of its values held fixed"
    return f"{said}."


def mean_length(method: Any, words: Words) -> str:
    given = words.parameters
    whose = f" by {quoted(words.fleet(given['gear']))}" if given["gear"] else ""
    least = f" over {words.size(given['first_capture'].cm)}" if given["first_capture"] else ""
    own = listed(noun for key, noun in _ASSUMED.items() if given[key] is not None)
    return (
        f"The fishing rate is judged from the average length of the fish{least} caught{whose} in "
        f"the latest {counted(given['window'], 'year').removeprefix('1 ')}"
        + f", with the manager's own figures for {own}" * bool(own)
        + ", and its maximum is taken to be the natural death rate" * (given["proxy"] == "m")
        + "."
    )


def production(method: Any, words: Words) -> str:
    names = [quoted(words.index(name)) for name in words.parameters["indices"] or ()]
    indices = f"the {'indices' if names[1:] else 'index'} {listed(names, 100)}"
    return (
        "The stock is assessed by fitting a simple model of its total weight (surplus production) "
        f"to the landings and {indices if names else 'the indices of biomass'}."
    )


def pool(method: Any, words: Words) -> str:
    rate = words.parameters["natural_mortality"]
    return (
        "The stock is assessed by fitting a simple model of its numbers to each fleet's landings "
        "and effort, and the maximum fishing rate is taken to be the natural death rate"
        f"{f', {rate:.3g} a year' if rate else ''}."
    )
