"""What headers and labels mean, in the languages that claims files come in.

Each list is of patterns between spaces, matched as whole words against text that `fold` has
stripped of case and accents. A star stands for the rest of a word and an underscore for a space.
"""

import re
import unicodedata
from functools import lru_cache

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ı": "i", "æ": "ae", "#": " no "})


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c for c in letters if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation: "VýšeŠkody_2" gives "vyse skody 2"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", _unaccented(text[:200]))
    return " ".join(re.findall(r"[^\W_]+", text.casefold().translate(_LETTERS)))


def _any_of(words: str) -> str:
    options = [word.replace("*", r"\w*").replace("_", " ") for word in _unaccented(words).split()]
    return rf"\b(?:{'|'.join(options)})\b"


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile(_any_of(words))


# A header has the first role that matches, so "Loss date" is a date and "Limit amount" a limit.
_ROLES = {
    "date": """date dates *date dt dol doa *datum* fecha ^data *dato dags* *paiva* pvm tarih*
        ngay tanggal дата ημερομηνια *日期* *日付* *日 *일자 *날짜 تاريخ תאריך
        timestamp occurred""",
    "year": """years? yr yy ay uy uwy yoa *year *jahr annee exercice ano anno anul ejercicio *jaar
        rok ^ar$ skadear *vuosi ev yil* leto godina tahun год рік ετος *年 *年度 *年份 *연도
        *년도""",
    "censored": "censor* cens capped at_limit limit_reached censur* zensiert*",
    "currency": "currency ccy curr cur wa?e?hrung devise moneda moeda valuta mena waluta валюта",
    "policies": """policies contracts vertra?e?ge policen contrats polices polizas polizze contratti
        smluv zmluv polis?sen pogodb insureds risks (policy|contract)_count""",
    "exposure": """expos* expo exposition esposizione expozic* ekspozyc* jahreseinheiten duration
        volume earned$ экспозиция""",
    "count": """(claims?|loss)?counts? nb
        (number|no|num|nb|n)_of_(claims|losses|accidents|events)
        (n|nb|nbr|num)_?(claims?|clms?) (claims?|clm)_?(nb|cnt) nb_?sin* freq*
        *anzahl schadenzahl nombre_de nbre pocet
        liczba aantal* antal* stevilo numero_de_si*s numero_sinistri количество *件数 *次数""",
    "id": """id ids idpol* (claim|policy|pol|loss)(id|no|nr|num) no nr n num number ref reference
        key code *nummer *nr numer* cislo stevilka *szam broj номер zip* post_?code plz psc phone
        account unnamed ^row* ^(policy|police|poliza|polizza|contract|vertrag|file|case|dossier)$
        *番号 *编号 *号 *번호""",
    "index": "index* *index indice indeks* cpi rpi hicp vpi ipc deflator индекс",
    "threshold": "threshold* *schwelle meldegrenze seuil umbral soglia prah observation_point",
    "limit": "limits? *limit limite limiet plafond massimale deckungssumme лимит",
    "expense": "a?lae ulae expenses? fees? legal frais gastos spese commission tax vat discount",
    "other money": """deductible excess retention franchise franquicia selbstbeh* spoluucast
        premiums? *pra?e?mie* prime prima premi[eo] pojistne poistne skladka gwp премия tiv
        insured_(value|amount|sum) (sum|amount)_insured versicherungssumme pojistna_castka
        (veh|vehicle|car|property)_value recover* salvage subrogation income salary""",
    "measure": """age alter ratio rate percent* pct share month monat quarter week days? time hour
        lat latitude lon lng longitude score type class status flag category region area delay lag
        cause peril weight""",
    "amount": """*amount* amt loss losses paid incurred costs? size severity payments? payout
        indemnity settle* ultimate gross net value total sum reserves? outstanding damages?
        *betrag* *hoe?he *aufwand *zahlung* *summe *kosten bezahlt *reserve montant* cout* charge
        \\w+schaden
        regle* paye importe? importo monto cuantia cost[eo] custo valore? pagado pagato pago
        *bedrag* betaald schadelast *belopp *belob* *belop* erstatning* korvaus* *maara summa
        vyse vyska castka ciastka suma plneni* vyplaceno rezerva kwota wartosc wyplat* odszkodowan*
        *osszeg* znesek iznos valoare* tutar* jumlah сумма сума убыт* выплат* ποσο
        *金额* *金額* *赔款* *損害額* *保険金* *금액* *손해액* مبلغ المبلغ סכום""",
    "claim": """claims? clm scha?e?den sinistres? siniestros? sinistr[io] sinistros skod[ay]?
        szkod[ay] schades? skader? accidents events""",
}
_ROLE_PATTERNS = {name: _pattern(words) for name, words in _ROLES.items()}
_QUALIFIER = re.compile(
    r"(?<=\w) (incl|excl|inkl|net of|gross of|after|before|to date|as at|(and|plus) a?lae).*"
)
# These words mean a claim amount only where the header does not say what else they measure.
_LOOSE = _any_of("size value sum total net gross damages? valore? wartosc")
_OTHER_THING = re.compile(rf"(?!{_LOOSE})\b[^\W\d]{{4,}} {_LOOSE}|{_LOOSE} of \w{{4,}}")

PART = _pattern("""paid pay* net reserves? outstanding *zahlung* bezahlt *reserve rezerva regle*
    paye pagado pagato pago betaald vyplaceno wyplat*""")
CLAIMS = _pattern("^(claims|schae?den|sinistres|siniestros|sinistri|accidents|events)$")
CLAIM_COUNT = re.compile(r"claim|clm|nb.?sin|schadenzahl|schadenanzahl", re.IGNORECASE)
MONTH = _pattern("""*month mth mon mo yyyymm yyyy_mm yearmo* yrmo ym jjjjmm aaaamm *monat mois mes
    mese *maand mesic miesiac *manad *maned kuukausi honap месяц *月 *월""")
QUARTER = _pattern("*quarter qtr qrtr q yq aq yyyyq *quartal trimestre *kwartaal *kvartal kwartal")
HALF_YEAR = _pattern("half hy semester semestre *halbjahr halfjaar pololeti")
BAND = _pattern("bands? banding range bracket bucket group layer klasse tranche")
PERIOD = _pattern("*period *periode periodo obdobi okres")
OCCURRENCE = _pattern("""*loss* accident* acc occur* event* incident* dol doa ay schaden(datum|tag)
    schade?n?(monat|quartal|periode|maand)
    (schaden|anfall)jahr ereignis* eintritt* unfall* survenance sinistre siniestro sinistro
    ocurrencia ocorrencia accadimento vznik* udalost* skody szkody zdarzenia schadedatum skade*""")
LATER_DATE = _pattern("""report* notif* advis* paid pay* settle* clos* open* updat* valuation as_at
    entry entered book* underwrit* uw uy uwy yoa policy inception expir* start end effective
    *melde* *meldung* zahl* declaration reglement paiement pago aviso hlaseni nahlaseni zglosz*""")
UNRELATED_DATE = _pattern("""birth* dob born geburt* naissance nacimiento narozeni vehicle veh car
    model manufactur* built build construction baujahr licen[cs]e development dev extract* run""")
POLICY_YEARS = _pattern("""(policy|vehicle|car|risk|insured|exposure|person|earned)_years
    (days|months|years|time)_(insured|covered|exposed|on_risk|at_risk|on_cover|in_force)""")
SPAN = _pattern("^(days|months|years|term|period|time|tage|monate|jahre|jours|mois|dias)$")
CHANGE = _pattern("rate change growth percent* pct yoy ^inflation$")
SCALED = re.compile(
    r"(?<![\d,.])000s?\b|\b(thousands?|millions?|[tkm](eur|usd|gbp|chf|dkk|sek|czk)|mio|mill?|tsd"
    r"|tis|tys|mln|lakhs?|crores?)\b|[€$£] ?[km]\b|\b[km] ?[€$£]|万",
    re.IGNORECASE,
)
UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?\W*000s?\W*|in [a-z]{3}|[dmyjta]{1,4}\W[dmyjta\W]+|\W+", re.I
)

_TOTALS = """total totals totale totali totaux totales totaal totalt subtotal subtotals subtotale
    subtotaal grandtotal summe zwischensumme gesamtsumme endsumme gesamt insgesamt gesamtergebnis
    ergebnis gesamtbetrag sum somme somma suma soma summa celkem celkově celkový spolu součet
    mezisoučet razem ogółem összesen végösszeg skupaj ukupno alt yhteensä toplam jumlah итого итог
    всего разом σύνολο 合计 合計 总计 總計 総計 小计 小計 합계 총계 المجموع"""
TOTAL_WORDS = {form(word) for word in _TOTALS.split() for form in (str, fold)}
_TOTAL = _any_of(_TOTALS.translate(_LETTERS))
_STATISTIC = _any_of("""average mean median count (number|no)_of_\\w+ max(imum)? min(imum)? std_dev
    standard_deviation durchschnitt mittelwert anzahl moyenne promedio prumer pocet""")
_TOTAL_LABEL = re.compile(rf"^(\w+ )?{_TOTAL}|{_TOTAL}[ \d]*$")
STATISTIC = re.compile(rf"^{_STATISTIC}( (claims?|loss|amount|size|cost|paid|incurred))*[ \d]*$")
_WRITE_OFF = _pattern("total_(loss|theft|fire|damage|write|disab*)$ (perte|perdida|perda)_total*")

_MISSING = """na n_a nan null none nil missing unknown tbc tba tbd nat n_v nv k_a n_d nd na_n na_t
    blank no_n_a no_na no_nv no_value no_div_0 no_ref no_name no_num no_null no_wert"""
_MISSING_WORDS = {word.replace("_", " ") for word in _MISSING.split()} | {""}
# What a pivot table writes in brackets for an empty cell.
_BLANK = _pattern("""blanks? empty leer vides? en_blanco vacias? vacio vuot[oe] leeg em_branco vazio
    tomt? tomme tyhja puste prazdn[eyo] ures necompletat bos kosong tuhi пусто пустые порожньо
    празно κενο κενα 空白 비어_있음 ריק فارغ""")
# Most languages end a spreadsheet's errors with ! or ?, except for their forms of #N/A.
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/. ]{0,24}[!?]|#{3,}|Err: ?\d{3}|Fehler: ?\d{3}|#\w[/.]\w\.?"
    r"|#(NV|NA|YOK|BRAK|HIÁNYZIK|NEN[IÍ]_K_DISPOZICI|NEDOSTUPN[YÝ]|GETTING_DATA|ERROR|FEHLER"
    r"|REF|VALUE|DIV/0|NAME|NUM)",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def role(header: str) -> str:
    """What a header says that its column holds, or "" if it is not recognised."""
    header = re.sub(r"</?\w+>", " ", header[:200])
    outside = re.sub(r"[(\[].*[)\]]", "", header)
    if outside != header and role(outside) not in ("", "claim"):  # "Amount (no VAT)"
        return role(outside)
    text = _QUALIFIER.sub("", fold(header))
    if POLICY_YEARS.search(text):
        return "exposure"
    found = next((name for name, words in _ROLE_PATTERNS.items() if words.search(text)), "")
    if found == "amount" and _OTHER_THING.search(text) and not mentions(text, "claim"):
        return found if mentions(re.sub(_LOOSE, "", text), "amount") else ""  # "Engine size"
    return found


def mentions(header: str, name: str) -> bool:
    """Whether a header has a word of the named role, whatever its own role is."""
    return bool(_ROLE_PATTERNS[name].search(fold(header)))


def names_a_period(header: str) -> bool:
    """Whether a header speaks of a month, a quarter, a half-year or just a period."""
    return any(words.search(fold(header)) for words in (MONTH, QUARTER, HALF_YEAR, PERIOD))


@lru_cache(maxsize=4096)
def is_total(cell: str) -> bool:
    """Whether a cell reads like the label of a total, or of another summary of the rows."""
    text = fold(cell)
    return bool(_TOTAL_LABEL.search(text) or STATISTIC.search(text)) and not _WRITE_OFF.search(text)


def is_error(cell: str) -> bool:
    """Whether a cell holds a spreadsheet's error, such as #REF! or #WERT!."""
    return bool(_ERROR.fullmatch(cell))


def is_blank_label(cell: str) -> bool:
    """Whether a cell is a pivot table's "(blank)", in any language."""
    return cell.startswith(("(", "（", "[", "<")) and bool(_BLANK.fullmatch(fold(cell)))


@lru_cache(maxsize=4096)
def is_missing(cell: str) -> bool:
    """Whether a cell is empty, a dash, or one of the usual ways to say "no value"."""
    if cell == "\\N" or is_error(cell) or is_blank_label(cell):
        return True
    return fold(cell) in _MISSING_WORDS and not set(cell) & set("∞\ufffd")
