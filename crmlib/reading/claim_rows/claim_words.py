"""What headers and cells say about payments, valuations and open claims.

Each list is of patterns between spaces, matched as whole words against folded text. A star stands
for the rest of a word and an underscore for a space.
"""

import re

from crmlib.reading.vocabulary import fold


class Words:
    """Words that mean one thing. Call it to ask whether a text has any of them."""

    def __init__(self, words: str) -> None:
        options = [word.replace("*", r"\w*").replace("_", " ") for word in words.split()]
        self.pattern = re.compile(rf"\b(?:{'|'.join(options)})\b")

    def __call__(self, text: str) -> bool:
        return bool(self.pattern.search(fold(text)))

    def removed_from(self, text: str) -> str:
        return " ".join(self.pattern.sub("", fold(text)).split())


# Sums of money
PAID = Words("""paid pd pay(ment|out)s? paiements? paye[es]? regle[es]? reglements? *zahlung*
    *gezahlt* bezahlt* pagad[oa]s? pagos? pagat[oi] pagament* liquidato *betaald* betaling*
    vyplacen* uhrazen* platba wyplat* wyplacon* *betalt *betald* *betalning* maksettu kifizet*
    settled выплат* оплачен* *已付* *已决* *支払*""")
OUTSTANDING = Words("""outstanding o_s os osl?r oslr? ocr unpaid *reserves? reserved reserven
    case_estimates? ^estimate$ rbns *ru?e?ckstellung* ausstehend* offen provisions? provisao psap
    sap suspens restant a_payer reservas? reservado pendientes? riserv[ae] riservato rezerv* rezerw*
    *reservering* voorziening* openstaand* reserv avsattning hensaettelse* tartalek* резерв*
    *未决* *備金*""")
INCURRED = Words("""incurred inc *aufwand *aufwendung* charges? encouru* incurridos? incorridos?
    schadelast siniestralidad *已发生* *発生*""")
TOTAL = Words("""totale?s? totaal totalt gesamt* summe celkem celkov* razem ogolem osszes* итого
    всего *合计* *合計*""")
RECOVERY = Words("""recover* salvage subro* refunds? regress?e? recours recobros? recuper* rivals*
    verhaal""")
EXPENSE = Words("a?lae ulae dcc expenses? exp fees? legal defen[cs]e frais gastos spese")
DEDUCTIBLE = Words("deductible excess retention franchise franquicia selbstbeh* spoluucast")
EARLIER = Words("initial original first opening previous prior erst* anfang* initiale? inicial")
MOVEMENT = Words("""movements? mvmt changes? increment* delta transactions? trans txn
    (in|this|during)_(the_)?(period|year|quarter|month) *bewegung* *vera?e?nderung* mouvements?
    variation movimientos? moviment[oi] mutatie*""")
PAID_IN = Words("^(paid|payments?)_(in|during)$")  # and then a year
CUMULATIVE = Words("cum cumul* kumul* acumul* to_date itd ptd running balance")
ONE_PAYMENT = Words("""payment transaction cheque zahlung zahlbetrag zahlungsbetrag paiement
    pagamento betaling platba""")
DEBIT = Words("^(dr|db|d|debit|debet|debito|s|soll|debe|dare|md|wn)$")
CREDIT = Words("^(cr|c|k|credit|kredit|credito|h|haben|haber|avere|a|dal|ma)$")
SIDE = Words("""dr_?cr cr_?dr d_?c c_d s_?h d_h d_a debit* debet credit* soll* haben sign side
    sens md_dal""")
REVERSAL = Words("revers* storn* credit gutschrift annulation extourne")
VOID = Words("void* cancel* stopped storniert annule* anulad[oa] annullato")

# References
CLAIM = Words("""claims? clm claim(no|nr|num|id|ref|number|key) loss(no|nr|id)? *scha?e?den*
    sinistres? siniestros? sinistr[io] sinistros skod* szkod* schade* skade* vahin* kar karszam
    udalost* pu убыт* *赔案* *事故*""")
FILE = Words("""file case dossier folder matter akte* *akte vorgang* fall* expediente pratica spis*
    sprawy zaak* sag* arende* processo дел[ао]""")
NUMBER = Words("""id no nr n num nb number ref reference referenz referencia key code *nummer *nr
    numer* cislo *szam номер *番号 *编号 *号""")
TRANSACTION = Words("""transact* trans txn? trx trn pay(ment)? pmt cheque check voucher invoice
    posting booking entry movement *buchung* beleg* *zahlung* transak* paiement reglement operation
    pago movimiento pagamento transazione betaling* platb* doklad*""")
NOT_A_CLAIM = Words("""polic* pol idpol* poliz* polis* contra* vertrag* versicherung* smlouv*
    insured customer client member employee vehicle broker agent handler adjuster claimant payee
    vendor event cat catastrophe zip* post* plz psc phone account line seq* row* unnamed type cause
    class status branch product count version""")
OWNER = Words("""polic* pol idpol* poliz* polis* contra[ct]* vertrag* versicherung* smlouv* insured
    customer client member cedant company entity branch* office agency region division portfolio
    scheme lob sparte filiale niederlassung agence sucursal uwy? yoa ay ^(year|jahr|annee)$
    (accident|underwriting|claim|loss|report*)_(year|yr)""")  # a claim has only one of each

# Dates
VALUATION = Words("""valuation* valued val eval* as_?(at|of|on) snapshot* extract* run cut_?off
    balance reporting_(period|year|quarter|month)
    (period|year|quarter|month)_end* *stichtag* bewertung* stand bilanz* arrete inventaire vision
    situation valoracion valuacion corte valutazione avaliacao peildatum waardering* oceneni
    fordulonap k_datu wycen* vardering* оценк* *评估* *評価*""")
DEVELOPMENT = Words("""dev devel* dy dm dq lag maturity abwicklung* entwicklung* desarrollo sviluppo
    ontwikkel* vyvoj* ^age_(in_)?months$""")
PAYMENT = Words("""pay(ment)? paid pmt transact* trans txn? trx posting posted booking booked cheque
    check movement accounting zahl* auszahlung* *buchung* transak* paiement reglement operation
    comptable mouvement pago movimiento pagamento betaal* betaling* boek* platb* uhrad* vyplat*
    wyplat* platnosci *betalning* invoice settlement value_date
    выплат* платеж* *支付* *支払*""")
RECURRING = Words("reporting updat* modified")  # dates that may be of a report or of each valuation
FIRST_OR_LAST = Words("first last final latest letzte* erste* dernier* premier* ultim[oa]")
REPORT = Words("""report(ed)? repor rept rpt notif* advi[sc]* fnol received lodged *melde* *meldung*
    gemeldet declar* aviso denuncia comunicac* *hlaseni zglosz* melding* anmald* anmeld* заявлен*
    *报案* *受付*""")
MONTHS = Words("m mo mos mths? months? dm monate? mois mes(es|i)? maand(en)?")
QUARTERS = Words("q dq qtrs? quarters? quartale? trimestres?")
YEARS = Words("y dy yrs? years? jahre? annees? ans? anos? anni jaar")
FILLER = Words("""at as of on to in end ye fy cy per zum am au al a k amount value claims? loss(es)?
    betrag montant importe period gross x eur usd gbp chf""")

# Open and closed
STATUS = Words("""*status* sts state open closed o_c stand zustand statut etat estado situacion
    stato situacao stav stan toestand статус *状态* *状態*""")
OTHER_STATUS = Words("""polic* marital employ* payment transaction cheque litig* legal recovery
    vertrag* zahlung*""")
OPEN = Words("""open opened re_?open* ^r?o$ ^r$ ^op$ pending active live outstanding ongoing
    unsettled (non|not|un)_(settled|closed|regle|clos) in_progress *offen wiederero* laufend*
    in_bearbeitung r?e?ouverte? rouverte? en_cours r?e?abiert[oa] pendiente r?i?apert[oa]
    r?e?abert[oa] h?e?r?opend? lopend otevren* otwart* oppen aben apen открыт* *未决*""")
CLOSED = Words("""closed? re_?closed ^c$ ^cl$ ^cwp$ ^cnp$ settled final* finished complete* paid
    denied declined rejected repudiated withdrawn nil void* cancel* *geschlossen erledigt reguliert
    abgelehnt close? clotur* fermee? regle termine sans_suite cerrad[oa] terminado liquidad[oa]
    chius[oa] liquidato fechad[oa] encerrad[oa] a?f?gesloten afgehandeld uzavren* zamkniet*
    stangd avslut* afslut* lukket закрыт* *已决* *结案*""")
CLOSING = Words("""closed? closing closure settled finali[sz]* *abschluss* *geschlossen erledig*
    clotur* cierre chiusura encerramento""")
YES = Words("^(1|1_0|true|t|yes|y|x|ja|j|oui|si|ano|tak|wahr|vrai)$")
NO = Words("^(0|0_0|false|f|no|n|nein|non|ne|nie|nee|falsch|faux)$")


def money_kind(text: str) -> str:
    """What part of a claim's cost a header or a cell names, or "" if it names none."""
    if RECOVERY(text) and not re.search(r"\b(net|after|before|gross)\b", fold(text)):
        return "recovery"
    if EARLIER(text) and OUTSTANDING(text):
        return ""
    paid, outstanding = PAID(OUTSTANDING.removed_from(text)), OUTSTANDING(text)
    if paid and outstanding:
        return "incurred"
    if paid or outstanding:
        return "paid" if paid else "outstanding"
    return "incurred" if INCURRED(text) else "total" if TOTAL(text) else ""
