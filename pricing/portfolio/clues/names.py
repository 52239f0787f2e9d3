"""What columns are usually called. Each pattern is searched for in a heading's `words`."""

import re
import unicodedata


def words(heading: str) -> str:
    """'claim nb' for ClaimNb, in plain lower-case letters."""
    plain = "".join(
        x for x in unicodedata.normalize("NFKD", heading) if not unicodedata.combining(x)
    )
    plain = re.sub(r"^ID(?=[a-z])", "ID ", plain)
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3,})|(?<=\D)(?=\d)", " ", plain)
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))


AMOUNT = re.compile(
    r"amount|amt|cost|cst|loss|incurred|paid|payment|payout|kost|montant|betrag|aufwand|sever"
    r"|charge|\bcout|importe|indemn|reserve|outstanding|\bagg\b|\bsev\b|zahlung|bedrag"
)
CLAIM = re.compile(r"claim|clm|skad|sinist|siniest|schade|szkod|\bsin\b|\bloss(es)?\b")
TOTAL = re.compile(r"incurred|\btot|ultimate|gesamt|aufwand")
PAID, RESERVE = re.compile(r"paid|payment|zahlung"), re.compile(r"reserve|outstanding|\bos\b")
AVERAGE = re.compile(r"\bavg|average|\bmean|moyen|per claim|sever|\bsev\b|durchschn")
COUNT = re.compile(
    r"\bn(um|b|o|br|r)? ?(of )?(claim|clm|sin)|(?<!ac)(?<!dis)count(?![yr])|number|\bnum\b|nbr?\b"
    r"|\bant|^num(?!er)|^nb|anzahl|aantal|\bcnt\b|\bn\b|^claims$|nombre"
)
EVENTS = re.compile(
    r"injur|accident|fatal|death|\bdied\b|killed|casualt|incident|crash|collisions|victim|wounded"
    r"|\b(fires|thefts|losses|visits|admissions|stays)\b|hospitali|(lost|sick) ?(days|time)"
    r"|days ?(lost|away|off)|blesse|\btues\b|verletz|unfa[el]+|ongeval|lesion|herido|infortun"
)
# What a number may count that is no event.
THINGS = re.compile(
    r"driver|\bdrv|child|kids|depend|vehicle|\bveh|\bcars?\b|door|seat|room|floor|stor(ey|ie)"
    r"|employ|\bemp\b|staff|worker|person|member|polic|contract|cylinder|building|location|licen"
)
TERMS_OF_COVER = re.compile(
    r"cover|limit|deduct|excess|insured|benefit|option|\bhas\b|forgiv|\bprem|rider|\bzone\b"
)
# What was known when the policy began may be rated on.
HISTORY = re.compile(
    r"prev|prior|past|hist|\blast\b|\bold|\blag(ged)?\b|free|no claims? (bonus|disc|year)"
    r"|\bnc[bd]\b|bonus|anter|\bvor|earlier|since"
)
OF_THE_RISK = re.compile(
    r"insured|value|deduct|excess|limit|income|salary|mileage|\bkm\b|franchise|\bage\b|\byear\b"
    r"|\bdate\b"
)
NO_CLAIM_AMOUNT = re.compile(rf"{OF_THE_RISK.pattern}|price|\bratio\b|freq|\bfee|commission|\btax")
PREMIUM = re.compile(
    r"\bprem(?!ise|ier)|premium|premie\b|\bprim[ea]?\b|prae?mie|beitrag|cotisation|s[kł]+adka"
    r"|\b[gn][we]p\b|^(current|renewal|expiring)( (price|rate))?$"
)
NOT_CHARGED = re.compile(r"pure|technical|true|risk|model|predict|earned|expected")

EXPOSURE = re.compile(
    r"expo(?!rt)|^dur(ation|ee)?$|(policy|earned|risk|car|vehicle|person|insured) ?(years|yrs)"
    r"|jahreseinheiten|^years$|^insured$|^holders$|^exp$|\bfraction"
)
EXPOSURE_ITSELF = re.compile(r"expo")
DAYS, MONTHS = re.compile(r"days|\btage|jours"), re.compile(r"months|\bmois|monate")
START = re.compile(r"start|incep|\bfrom|\bbeg|effective|\beff\b|debut|\bvon\b|inicio")
END = re.compile(r"\bend|end\b|expir|until|\bto\b|ablauf|\bfin\b|\bbis\b")
DATE = re.compile(r"date|\bdt\b|\bday\b|datum|fecha|occur")
OCCURRED = re.compile(r"occur|loss|accident|incident|event|surven|schadentag")
VALUED = re.compile(r"valu(ed|ation)|\beval|\bas (at|of)\b|snapshot|stichtag|inventaire")
BOOKED = re.compile(
    r"book|\btrans|\btxn|\bpay|paid|\bpost|movement|entry|buchung|reglement|zahlung"
)
MOVEMENT = re.compile(r"\btrans|\btxn|\bpay|movement|increment|change|reglement|zahlung")
TO_DATE = re.compile(r"cumul|\bcum\b|to date")
FILE = re.compile(r"\bfile\b|\bcase\b|dossier|incident|accident")
COVER = re.compile(
    r"cover|guarantee|garanti|peril|\bsection|benefit|sparte|deckung|dekking|cobertura"
)
COVER_LEVELS = re.compile(
    r"liab|\bm?tpl\b|third party|theft|\bfire|glass|windscreen|damage|collision|comprehens|casco"
    r"|bodily|injury|\b(bi|pd|od|rc)\b|building|contents|legal|assistance|dental|patient|kasko"
)
CAUSE, STATUS = re.compile(r"cause|reason|ursache|descr"), re.compile(r"status|\bstate\b|statut")
DEDUCTIBLE = re.compile(r"deduct|excess|franchise|selbstbe")
PAYROLL = re.compile(r"payroll|\bwages|wage ?roll|lohnsumme|masse salariale|loonsom")
UNITS = re.compile(
    r"sums? ?(insured|assured)|insured (value|amount|sum)|amount (insured|of insurance)"
    r"|\b(t?si|tiv)\b|coverage|versicherungssumme|\bcapita(l|ux)\b|verzekerde? (som|bedrag)"
    r"|turnover|revenue"
    r"|(building|property|rebuild\w*|replacement|contents) (value|cost|sum)|hours|\bhrs\b|employees"
)
_CODES = "EUR GBP USD CHF SEK NOK DKK PLN CZK AUD CAD NZD JPY ZAR"
CURRENCIES = {"€": "EUR", "£": "GBP"} | {code.lower(): code for code in _CODES.split()}
PERIOD = re.compile(
    r"year|\byr\b|period|quarter|\bqtr|jahr|exercice|annee|\b(uw|[uacpf])y\b|\bano\b"
)
NO_PERIOD = re.compile(
    r"birth|born|buil[td]|\bbau|\bveh|\bvh\b|\bcar\b|model|licen|constr|manuf|regist|first|since"
    r"|naiss|geburt"
)

KEY = re.compile(
    r"^id|\bid\b|(?<!pa)(?<!br)(?<!val)id$|\bkey\b|\bref\b|\buuid|\b(no|nr|nbr|num|number)$"
)
CUSTOMER = re.compile(r"client|customer|\bcust\b|holder|household|account|\bkunde|\bklant|assure")
POLICY = re.compile(r"^(policy|police|contra[ct]+|vertrag)s?$|polic|contra|\bpol\b|pol$|vertrag")
CODE = re.compile(
    r"code|\bzip|\bpost|\bplz\b|insee|\bnace\b|\bsic\b|\bcp\b|naics|ncci|\bcd$|\bfips"
)
CLASS = re.compile(r"class|klass|^cl$|\bcls\b|group|grupp|\bgrp\b|categ|\bcat\b|segment")
MEASURE = re.compile(
    rf"{OF_THE_RISK.pattern}|(veh|car|drv|driver?)age|^age(?!n)|alter\b|bonus|malus|\bbm\b"
    r"|\bnc[bd]\b|power|\b(kw|hp|cc)\b"
    r"|engine|weight|speed|height|length|size|densit|popul|score|payroll|turnover|revenue|price"
    r"|\bsum\b|capital|hours|\bhrs\b|years|surface|\bsq|miles|duration|amount|cost|premium"
)
CATEGORY = re.compile(
    r"zone?\b|region|\barea\b|district|territ|department|\bdept|county|provin|canton|commune"
    r"|municip|\bmake\b|brand|\bmodel$|occupation|\bjob|type|branch|agen(t|cy)|broker|\bstate\b"
    r"|industr|sector|trade|activit|profession|commodit|\bcity|\btown"
)
LONGITUDE, LATITUDE = re.compile(r"\b(long?|lng)\b|longit|^x$"), re.compile(r"\blat\b|latit|^y$")
SPLIT = re.compile(r"\bfold\b|\bsplit\b|\brandom|\brand\b|holdout|\bsample\b")
SPLIT_LEVELS = {"train", "training", "test", "valid", "validation", "holdout", "learn"}

PROTECTED = {
    "sex": re.compile(r"\bsex|sex\b|gender|geschlecht|geslacht|^kon$|\b(fe)?male\b|sesso"),
    "ethnic origin": re.compile(r"\brace\b|ethni"),
    "nationality": re.compile(
        r"nationalit|citizen|birth ?(country|place)|of birth country|immigra"
    ),
    "religion": re.compile(r"religi"),
    "marital status": re.compile(r"marital|\bmarie|married|familienstand|civil stat"),
    "health or disability": re.compile(r"disab|handicap|pregnan|genetic|\bhiv\b"),
    "sexual orientation": re.compile(r"orientation"),
}
SEXES = [
    {"m", "f"},
    {"m", "w"},
    {"m", "k"},
    {"m", "v"},
    {"h", "f"},
    {"male", "female"},
    {"man", "woman"},
    {"homme", "femme"},
    {"mr", "mrs"},
]
