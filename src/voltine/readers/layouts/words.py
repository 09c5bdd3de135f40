"""What the words in a filter column mean.

A role's patterns match a whole cell, and the first to match decides. They are in lower case with spaces between
words, and so match any case or punctuation (see `spelling.py`).
"""

Words = dict[str, dict[str, str]]
"""Role, then meaning, then pattern."""

YES = r"1([.,]0+)?|true|t|yes|y|x|ja|oui|s[ií]|sim|kyllä|tak|waar|wahr|vrai|sant"
NO = r"0([.,]0+)?|false|f|no|n|nej|nee|nein|nei|non|não|ei|nie|onwaar|falsch|faux|falskt"
UNSTATED = r"|na|n/a|null|none|-+|\?|unknown|undetermined|unspecified|not (recorded|known|specified)|onbekend|okän[dt]"
_ABSENT = r"absent|absence|not ?(present|detected|found|seen|observed|recorded here)|undetected|negative|excluded|nil"
_PRESENT = r"present|presence|detected|found|seen|observed|positive|common|rare|irregular|närvarande"
_ACCEPTED = (
    r"accepted( (as )?(considered )?correct)?|verified|confirmed|correct|considered correct|valid|validated|approved"
    r"|research( grade)?|passed|godkänd|validerad|goedgekeurd|bestätigt|godkendt|godkjent|validé|validado"
)
_NUMBER_OF = r"((total )?(number|no\.?|count) ?(of)? ?)?"
_GEOPRIVACY = {"obscured": f"{YES}|obscured|private|obscured private", "open": f"{NO}|open|public|{UNSTATED}"}
_TERM = r"(https?://\S+[/#]|(dwc(type)?|dc(mi)?(type|terms)?|my record basis) )?"
"""What may come before the name of a class: the rest of its URI, or a prefix."""

WORDS: Words = {
    "presence": {"absent": f"{_ABSENT}|{NO}|a", "present": f"{_PRESENT}|{YES}|p|[1-9][0-9]*|{UNSTATED}"},
    "absence": {"absent": f"{_ABSENT}|{YES}", "present": f"{_PRESENT}|{NO}|{UNSTATED}"},
    "count": {"absent": rf"{_ABSENT}|0+([.,]0+)?(e[+-]?0+)?", "present": r"(?!-[0-9]).*"},
    "verification": {
        "absent": _ABSENT,
        "rejected": r"r|.*\b(rejected|not accepted|incorrect|invalid|unable to verify|misidentified|erroneous|wrong"
        r"|known incorrect|underkänd|afgekeurd|abgelehnt|afvist|underkjent|rejeté|invalide|rechazado)\b.*",
        "accepted": rf"v|({_ACCEPTED})\b(?! ?\(?\?).*|true|yes",
        "unconfirmed": r"c|(un(confirmed|verified|validated|checked|reviewed|certain)|pending|awaiting|plausible"
        r"|not (yet )?(reviewed|verified|validated|checked|confirmed)|needs id|casual|queried|probable|possible"
        r"|verification required|requires|in progress|input still|ovaliderad|unvalidert|non validé)\b.*"
        r"|need not be validated|not able to validate|(description|documentation) (required|requested).*|dialogue .*"
        r"|report(ed by| written) .*"
        rf"|({_ACCEPTED}) ?\(?\?.*|false|no|{UNSTATED}",
    },
    "life_stage": {
        "unknown": UNSTATED,
        "larva": r".*\b(larv\w*|caterpillars?|nymph\w*|nymf\w*|rups\w*|raupen?|chenilles?|orugas?|instar|webs?)\b.*",
        "pupa": r".*\b(pup(a|ae|al|pa|pe|pen)|chrysali\w+|cocoons?|pop|exuvi\w+)\b.*",
        "egg": r".*\b(eggs?|ov(a|um)|ägg|ei(er|tje)?|oeufs?|huevos?)\b.*",
        "immature": r".*\b(juvenile?s?|immatures?|(sub|pre|non|not) adults?|mines?|mijn|galls?|pull(us|i))\b.*",
        "adult": r".*\b(adult\w*|imago\w*|imagines|imaginal|falter|(fe)?males?|queens?|workers?)\b.*|ad\.?|a",
    },
    "rank": {
        "higher": r".*(genus|generic|family|tribe|order|class|phylum|division|kingdom|domain|section|series).*",
        "species": ".*",
    },
    "captive": {"captive": f"{YES}|captive|cultivated|fossil specimen|living specimen", "wild": ".*"},
    "issue": {"sound": f"{NO}|{UNSTATED}", "flagged": ".*"},
    "obscured": {"obscured": f"{YES}|obscured|private", "open": ".*"},
    "geoprivacy": _GEOPRIVACY,
    "taxon_geoprivacy": _GEOPRIVACY,
    "basis": {
        "fossil": r".*f[oó]ss?ii?l.*|amber inclusion",
        "living": r".*(living|live|microbial) (specim[ae]n|(plant )?collection).*|culture|germo?plasm( seed)?|l"
        r"|living( (organism|growing plant|but .*))?|esp[eé]cimen vivo"
        r"|(elävä|mikrobi) näyte|(levande|mikrobiella) prov",
        "machine": rf"{_TERM}machine observation.*|camera trap|geologger|satellite positioning|maskinobservation.*"
        r"|observaci[oó]n (con|de) m[aá]quina|laitteen tekemä havainto.*|geopaikannin|satelliittipaikannus",
        "sample": rf"{_TERM}material (sample|entity).*|((environment(al)?|soil|water|tissue) )?sample"
        r"|(environmental|genomic|e) dna|(preserved )?tissue|materiaalinäyte.*|materialprov.*",
        "citation": rf"{_TERM}(material citation/?|litt?eratur.*)|publication|(un)?published report|book|journal"
        r"|reportado|kirjallisuustieto",
        "specimen": rf"{_TERM}(preserved specimens?|physical object)/?|preserv(ed|ado).*|(herbarium )?sheet|accession"
        r"|([0-9]+ )?((museum|herbarium|pinned|mounted|papered|dried|fluid|physical|collected|other|voucher) )?"
        r"specimens?( sp)?|voucher|storage unit|s|sp|ps|esp[eé]cime(n( preservado)?)?|colectado|ejemplar|näyte|prov",
        "observation": rf"{_TERM}(human observation.*|observations?|((still|moving) )?image|sound)/?|o|ho|obs|sighting"
        r"|(field|live) observation|(indire[ck]t observation|handled|käsitelty|behandlad|epäsuora havainto)\b.*"
        r"|seen|heard|observed( specimen)?|field survey|(drawing or )?photo(graph(ed)?)?|(sound|audio|video) recording"
        r"|multimedia object|observaci[oó]n( humana)?|observado|observasjon"
        r"|havaittu|nähty|kuultu|valokuvattu|videoitu|äänitetty|sett|hörts|fotograferat|videobandad|ljudsatt",
        "unstated": rf"{_TERM}(occurrence|event|taxon|organism)/?|(nomenclatural )?checklist|{UNSTATED}",
    },
    "complete": {
        "complete": f"{YES}|complete( list)?|completed|full( list)?",
        "incomplete": f"{NO}|incomplete( list)?|partial( list)?|not completed?|abandoned|cancelled",
        "unstated": f"casual|{UNSTATED}",
    },
    "quantity_type": {
        "individuals": rf"{_NUMBER_OF}(individuals?|ind(iv)?s?\.?|adults?|adult individuals?|imag(o|os|ines)|specimens?"
        r"|organisms?|animals?|butterfl(y|ies)|moths?|birds?|(fe)?males?|individ(er|uen|us|uos)|exemplare?n?)"
        r"( ?(counts?|counted|seen|observed|caught))?|counts?|numbers?|abundance",
        "units": rf"{_NUMBER_OF}((breeding )?pairs?|territor(y|ies)|nests?|eggs?|larvae?|caterpillars?|(larval )?webs?"
        r"|colon(y|ies)|singing males?|exuviae?|stems?|plants?)",
        "other": ".*",
    },
    "completed": {"abandoned": f"{NO}|abandoned|incomplete|cancelled|not completed?", "completed": ".*"},
}

FREELY_MEANT = ("geodetic_datum", "generalisation", "withheld")
"""The roles whose words the config may give any meaning that their own cells could have, such as a size."""

EMPTY_WALK = (
    r"na|n/a|nan|null|none|nil|nil (count|return|walk)|zero( count)?|xx|-+|\.|empty|nothing( (seen|recorded|caught))?"
    r"|(no|zero) (butterfl\w+|moths?|(bumble ?)?bees?|birds?|species|insects?|sightings?|records?|catch)\b.*"
    r"|none (seen|recorded|observed)|geen \w+|keine \w+|inga \w+|ingen \w+|aucune?\b.*"
)
"""What stands for the species on a walk that found nothing."""

NIL_LIST = (
    r"nil( (count|return|list|record))?|nothing( (seen|recorded|caught|found))?|none (seen|recorded|observed|found)"
    r"|(no|zero) (butterfl\w+|moths?|(bumble ?)?bees?|birds?|dragonfl\w+|species|insects?|sightings?|records?|catch)"
    r"( (were |was )?(seen|recorded|observed|found|caught))?\.?"
    r"|geen (vlinders|vogels|soorten|waarnemingen)( gezien)?|keine (falter|vögel|arten)|inga (fjärilar|fåglar|arter)"
)
"""What stands for the species in records of a visit that found nothing. `NA` and a blank do not: they may be a loss."""

TOTAL = r"(grand |sub )?totals?"
"""A spreadsheet's row of totals, where a site or a species would be."""
