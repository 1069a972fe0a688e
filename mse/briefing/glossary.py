"""The terms that a briefing uses."""

from mse.documents.blocks import Section, text_table
from mse.figures.comparisons import HEADLINES
from mse.performance_metrics.wording import wording
from .findings import Findings

_TERMS = {
    "Option": "A management procedure: a rule that sets catch or effort as new data come.",
    "Scenario": "One account of how the stock and the fishery may really work.",
    "Simulated future": "A trial: one run of good and bad years. Every option faces the same ones.",
    "95% range": "How far an average could move if endless futures were simulated. Single futures "
    "vary much more, and the range leaves out the chance that every scenario is wrong.",
    "Spawning stock (SSB)": "The weight of mature fish, or the eggs that they make.",
    "Fishing rate (F)": "How fast fishing removes fish.",
    "Overfished": "The spawning stock is below its minimum, the MSST.",
    "Overfishing": "The fishing rate is above its maximum, the MFMT.",
    "OFL": "Overfishing limit: the catch above which there would be overfishing.",
    "ABC": "Acceptable biological catch: the OFL, less an allowance for scientific uncertainty.",
    "ACL": "Annual catch limit: the limit that the fleets are given.",
    "Sector": "One or more fleets whose catches are counted together.",
    "Index": "A survey's or a fishery's catch rate, which rises and falls with the stock.",
    "Point": "One percentage point: from 10% to 12% is a rise of 2 points.",
    "Kobe plot": "A chart of the stock's size against how hard it is fished.",
    "SPR": "Spawning potential ratio: a fish's lifetime spawning, fished over unfished.",
    "Frontier": "The options that no other option beats on both of two measures.",
    "Fallback": "What is done in place of an option's advice when its rule or assessment fails.",
}


def glossary(found: Findings) -> Section:
    used = dict.fromkeys([*HEADLINES, *(each.metric for each in found.objectives.values())])
    used |= dict.fromkeys(
        ["mean_net_revenue" if "net_revenue" in found.cube else "mean_dead_discards"]
    )
    measures = {words.heading: words.meaning for words in map(wording, used) if words.meaning}
    terms = sorted((_TERMS | measures).items(), key=lambda term: term[0].lower())
    return Section("Glossary", [text_table("Terms", ["Term", "Meaning"], terms, 1, 2.6)])
