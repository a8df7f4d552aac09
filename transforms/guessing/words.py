"""What the words of a header, a sheet's name or a file's name speak of, in English, German and Russian.

An entry is a whole word; `*` stands for any letters, and `_` for a space or none. Umlauts are spelt ae, oe and ue.
"""

import re
import unicodedata
from functools import lru_cache

_WORDS = {
    # Things
    "unit": """unit unitid units asset* *equipment* equip eq machine* vehicle* *serial* sn s_n vin device* fleet_no
        bus buses truck* train trains car cars coach* wagon* locomotive* aircraft tail turbine* tag
        *fahrzeug* *maschine* *geraet* anlage* serienn* *wagen* kennzeichen inventar* fin
        оборудован* машин* вагон* локомотив* издели* заводск* зав серийн* инвентарн* инв бортов* гаражн* тс
        автомобил* автобус* станок станк* объект* единиц* госномер""",
    "id": """id *id no nr *nr num *number* *nummer* code key ref reference номер* код ид""",
    "product": """*product* model* make series family *produkt* *modell* baureihe* bauart модел* марка серия
        продукт*""",
    "type": """*type class *category* kind *typ art *sart klasse* *kategorie* тип вид класс категор*""",
    "material": "material werkstoff материал",
    "component": """*component* part parts partno *assembly subsystem module *komponente* *bauteil* *baugruppe* teil
        teile* *ersatzteil* узел узл* детал* компонент* агрегат* запчаст*""",
    "position": "position location_on* slot side einbauort einbauposition einbauplatz seite позици* сторона место_уст*",
    "parent": "parent* uebergeordnet* родител* входит",
    "batch": "batch* lot *charge los парти*",
    "site": """depot* site plant region* workshop* shop supplier* manufacturer* vendor* operator customer* dealer* zone
        size line *werkstatt* werk standort* lieferant* hersteller* kunde* betreiber* groesse депо цех* участ* регион*
        поставщик* изготовител* производител* заказчик* клиент* филиал* размер*""",
    # Kinds of record
    "register": """register* registry fleet inventory master* *stamm* *bestand* fuhrpark* flotte* реестр* парк
        перечень""",
    "catalogue": "catalog* bom *katalog* stueckliste* каталог* справочник* спецификаци*",
    "failure": """*fail* *fault* *defect* *break* *incident* *outage* malfunction* occur* *ausfall* *ausfaell*
        *stoerung* *schaden* *schaeden* *fehler* *defekt* отказ* неисправност* дефект* поломк* поврежден* авари*""",
    "claim": """*claim* *complaint* ticket* case rma *reklamation* *beanstandung* *meldung* рекламац* претенз* заявк*
        обращени* акт акта""",
    "repair": "*repair* corrective *reparatur* *instandsetz* ремонт* устранен* восстановлен*",
    "work": """*order* wo job* work* task* *maint* pm activity *auftrag* *auftraeg* *arbeit* *instandhalt* *wartung*
        *inspe?tion* работ* наряд* заказ обслуживан* то тоир осмотр*""",
    "action": "action* *massnahme* taetigkeit* aktion* операци* действи* воздействи* мероприяти*",
    "reading": "*reading* *ablesung* показани*",
    "measurement": "*measur* *messung* messwert* messdatum замер* измерени*",
    # Times
    "date": "*date* day time* timestamp when month at on *datum* tag zeit* monat am дата даты время месяц день",
    "service": """in_service* service_date service_start* service_entry entry_into* entered* *commission* *install*
        *inbetrieb* ibn *indienst* einbaudatum *zulassung* ввод* введен* начал*_эксплуатации установк*""",
    "acquired": """*deliver* *purchas* acqui* sold sale* ship* built build* manufactur* *liefer* *kauf* *baujahr*
        *herstell* поставк* продаж* покупк* выпуск* изготовлен* постройк*""",
    "retired": """*retire* *decommission* *scrap* *dispos* withdraw* out_of_service *ausserbetrieb* ausser_betrieb*
        *stillleg* *stillgelegt* *ausmuster* ausgemustert* *verschrott* списан* вывод* выведен* утилизац*""",
    "warranty": "*warrant* *guarantee* *garantie* *gewaehrleist* гаранти*",
    "start": "*start* begin* began from opened *beginn* *anfang* von начал* начат*",
    "end": """end* *enddate *finish* complet* closed until to expir* *ende bis *abschluss* fertig* *ablauf* окончан*
        заверш* конец до закрыт*""",
    "reported": """report* received created logged notif* submit* *gemeldet* melde* eingang* erfass* регистрац*
        поступлен* подач* создан*""",
    "year": "year* yr *jahr* год* лет",
    "month": "month* *monat* месяц* мес",
    "days": "days tage* дней дни сут*",
    # Amounts
    "meter": """*odo* meter *meter_reading hour_meter counter usage mileage smu operating_hours engine_hours run*_hours
        flight_hours *zaehler* *laufleistung* kilometerstand km_stand tacho* *betriebsstunden* пробег* наработк*
        одометр* счетчик* моточас*""",
    "km": "km kms *kilomet* км километр*",
    "miles": "mi mile miles meile* миль мили",
    "hours": "h hr hrs *hour* smu *stunde* std ч час часы часов часах моточас*",
    "cycles": "*cycle* *zyklen* *zyklus* *schaltspiel* цикл*",
    "thousands": "thousand* 000 1000 tsd tkm tausend* тыс*",
    "distance": "mileage *laufleistung* пробег*",
    "cost": "*cost* amount expense* *kosten* betrag* стоимост* затрат* сумма",
    "price": "*price* *preis* цена",
    "labour": "labo?r* labor* man_hours work*_hours arbeitsstunden arbeitszeit трудо* нормо*",
    "quantity": "quantity qty count anzahl menge stueck* количеств* кол",
    "wear": "wear* *verschleiss* *abnutzung* износ*",
    "limit": "limit* max* *grenz* предел* допуст*",
    "mtbf": "mtbf наработка_на_отказ",
    "mttr": "mttr",
    "preventive": "prevent* planned scheduled vorbeug* praevent* geplant* планов* профилакт*",
    "interval": "*interval* периодичност* интервал*",
    "lead": "lead_time* lieferzeit* срок_поставки",
    # Codes and text
    "status": "*status* state decision outcome verdict *entscheid* ergebnis статус* состояни* решени*",
    "refusal": """reject* cancel* accepted approved valid confirmed nff abgelehnt storn* anerkannt отклон* отмен*
        признан*""",
    "cause": "cause* *cause *ursache* причин*",
    "mode": "mode symptom* nature *fehlerbild* *schadensbild* характер* проявлени*",
    "severity": "severity criticality *schwere* критичност* тяжест*",
    "description": """*descr* desc *text comment* remark* note notes details *beschreibung* *bemerkung* *kommentar*
        описани* комментари* примечани* содержани*""",
}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ё": "е"})


def plain_words(text: str) -> str:
    """Return the words of a name in lower case, with single spaces: `BuildDate_2` is `build date 2`."""
    text = unicodedata.normalize("NFKC", text.replace("№", " no ").replace("#", " no "))
    text = re.sub(r"(?<=[a-zа-я])(?=[A-ZА-Я])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold().translate(_UMLAUTS)))


def word_pattern(entries: str) -> re.Pattern[str]:
    choices = (entry.replace("?", r"\w").replace("*", r"\w*").replace("_", " ?") for entry in entries.split())
    return re.compile(rf"\b(?:{'|'.join(choices)})\b")


_PATTERNS = {topic: word_pattern(entries) for topic, entries in _WORDS.items()}


@lru_cache(maxsize=4096)
def topics(name: str) -> frozenset[str]:
    """Return all that a name speaks of."""
    words = plain_words(name[:200])
    return frozenset(topic for topic, pattern in _PATTERNS.items() if pattern.search(words))
