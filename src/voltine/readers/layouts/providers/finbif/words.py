"""FinBIF's codes, and their labels in English, Finnish and Swedish where the general words lack them."""

from voltine.readers.layouts.words import Words

WORDS: Words = {
    "verification": {
        "accepted": "(expert|community) verified|reliable|(asiantuntijan|yhteisön) varmistama"
        "|(expert|gemenskaps)kuratera[dt]",
        "unconfirmed": "neutral|undefined|unassessed|ei arvioitu|epävarma|obedömd|osäker",
        "rejected": "unreliable|virheellinen|felaktig",
    },
    "life_stage": {
        "adult": "mature|aikuinen|sukukypsä|vuxen|könsmogen",
        "larva": "tadpole|triungulin|toukka|nuijapää|triunguliini|grodyngel",
        "pupa": "kotelo",
        "egg": "embryo.*|muna|alkio tai sikiö",
        "immature": "subimago|marks.*|nuori|keskenkasvuinen|esiaikuinen|äkämä|jäljet.*|omogen|gallbildning|spår",
    },
    "captive": {"captive": "false|.*non wild.*", "wild": ".*"},
}
