"""The codes whose meaning is plain. A whole code must match: `not rejected` is not `rejected`."""

from failflow.record_kinds import CODES
from failflow.transforms.guessing.words import plain_words, word_pattern
from failflow.transforms.parsing import fold_name

_REPLACE = "exchange exchanged swap swapped austausch tausch ausgetauscht getauscht ersetzt ersatz замена заменен*"
_REPAIR = "fix fixed reparatur repariert instandsetzung instandgesetzt ремонт отремонтирован*"
_MEANINGS = {
    "action": {
        "replace": f"{_REPLACE} corrective_replacement unplanned_replacement внеплановая_замена аварийная_замена",
        "repair": f"{_REPAIR} corrective_repair unplanned_repair внеплановый_ремонт неплановый_ремонт аварийный_ремонт",
        "preventive_replace": """planned_replacement scheduled_replacement vorbeugender_austausch vorbeugender_tausch
            geplanter_austausch planmaessiger_austausch praeventiver_austausch плановая_замена
            профилактическая_замена""",
        "service": """preventive preventative preventive_maintenance planned_maintenance scheduled_maintenance
            servicing lubrication cleaning wartung schmierung reinigung то то_? техобслуживание обслуживание
            техническое_обслуживание плановое_то профилактика смазка""",
        "inspect": "inspektion pruefung sichtpruefung kontrolle осмотр проверка инспекция",
        # A failure that does not say what was done takes on_failure, as a blank does.
        "": "corrective corrective_maintenance breakdown failure stoerung ausfall отказ",
    },
    "on_failure": {"replace": f"{_REPLACE} austauschen ersetzen", "repair": f"{_REPAIR} reparieren"},
    "status": {
        "accepted": """done resolved anerkannt akzeptiert genehmigt angenommen bestaetigt abgeschlossen erledigt bezahlt
            geschlossen принят принят? признан признан? одобрен одобрен? подтвержден подтвержден? закрыт закрыт?
            выполнен выполнен? удовлетворен удовлетворен? оплачен оплачен?""",
        "open": """under_review in_review offen neu in_bearbeitung in_pruefung in_arbeit открыт открыт? новая новый
            в_работе на_рассмотрении""",
        "rejected": """not_accepted abgelehnt abgewiesen zurueckgewiesen nicht_anerkannt отклонен отклонен? отказано
            не_признан не_признан?""",
        "cancelled": """void voided duplicate storniert storno zurueckgezogen отменен отменен? отозван отозван?
            аннулирован аннулирован?""",
        "no-fault-found": """no_defect_found no_failure_found kein_fehler kein_fehler_gefunden kein_fehler_feststellbar
            kein_fehler_festgestellt ohne_befund дефект_не_обнаружен дефект_не_подтвержден дефект_не_подтвердился
            неисправность_не_обнаружена отказ_не_подтвержден""",
    },
    "cause": {
        "human": """human_error operator_error user_error misuse vandalism bedienfehler bedienungsfehler fehlbedienung
            menschlich vandalismus ошибка_персонала ошибка_оператора человеческий_фактор вандализм""",
        "technical": """wear wear_out age ageing aging corrosion fatigue material_defect manufacturing_defect technisch
            verschleiss alterung korrosion ermuedung materialfehler техническ* износ старение коррозия усталость
            производственный_дефект заводской_брак""",
        "unknown": "unbekannt unklar неизвестн* не_установлен не_установлен?",
    },
}
_PATTERNS = {
    field: {meaning: word_pattern(entries) for meaning, entries in meanings.items()}
    for field, meanings in _MEANINGS.items()
}
_STANDARD = {
    field: {fold_name(spelling): code for code, others in codes.items() for spelling in (code, *others)}
    for field, codes in CODES.items()
}


def is_standard(field: str, code: str) -> bool:
    """Tell whether a code loads with no translation."""
    return fold_name(code) in _STANDARD[field]


def meaning_of(field: str, code: str) -> str | None:
    """Return the standard value of a code, or None unless it is plain."""
    if is_standard(field, code):
        return _STANDARD[field][fold_name(code)]
    if len(code) > 60 or "?" in code:
        return None
    words = plain_words(code)
    return next((meaning for meaning, pattern in _PATTERNS[field].items() if pattern.fullmatch(words)), None)
