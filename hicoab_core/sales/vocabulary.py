"""What people call their columns."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from hicoab_core.sales.roles import role_names


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _any_word(whole: str, parts: str = "") -> re.Pattern[str]:
    """A pattern that finds any of the `whole` words, or of the `parts` within a word.

    Both are separated by spaces, and are searched for in what `words` returns. Parts serve
    languages that run their words together, such as German and Chinese.
    """
    return re.compile(
        _unaccented("|".join([rf"\b(?:{'|'.join(whole.split())})\b", *parts.split()]))
    )


NAMES = {role: tuple(_unaccented(names).split()) for role, names in role_names.NAMES.items()}
_HINTS = {role: _any_word(*hints) for role, hints in role_names.HINTS.items()}
_SPELT_OUT = {
    short: word for word, forms in role_names.SHORT_FORMS.items() for short in forms.split()
}
# Words for another time's or another party's figures.
ELSEWHERE = _any_word(
    r"""compet\w* comp rival last prev\w* prior ly py ya ago lag\w* forecast\w* predicted expected
    target budget plan plann\w* [ymqw]td cum\w* running rolling""",
    "预测 同期 累计 目标 vorjahr",
)
# Words that overrule a hint: "Refund qty" is not the units sold.
_NOT_THE_SALE = _any_word(
    r"""ship(?:ping)? delivery due birth return\w* refund\w* tax vat stock inventory hand
    pack case per index rank share pct percent growth change chg diff\w* var\w* log size type band
    manager discounts? promo\w* updated launch cost purchase wholesale buy\w* supplier incr\w* lost
    base(?:line)?\s(?:units?|sales|dollars?) liters litres min max""",
    "einkauf 库存 退 折扣 优惠 税 进货 成本 批发",
)
# Phrases that only qualify the hint: "Sales after tax" is no tax.
_QUALIFIERS = _any_word(
    r"""(?:incl?|excl?|including|excluding|after|before|less|net\sof|with|without)\s\w+
    of\spurchase
    (?:ship(?:ping)?(?:\sto)?|delivery|customer)(?=\s(?:region|location))"""
)
# Words for the person or firm that bought.
CUSTOMER = _any_word(
    r"""customer\w* cust client\w* buyer\w* shopper member\w* user\w* recipient kunde\w* patient\w*
    paciente\w* (?:guest|account)\sname debtor debitor\w* payer purchaser subscriber sold\sto
    acheteur comprador klant\w* klient\w* kund kundnr odbiorca kontrahent musteri\w*""",
    """客户 顾客 买家 会员 患者 客戶 顧客 會員 会員 得意先 고객 회원 клиент покупател заказчик
    контрагент""",
)
# Words for details of a customer or a member of staff.
_PARTICULARS = _any_word(
    r"""contact e\s?mail \w*phone tel mobile fax street addr address(?:\s?\d|\sline.*)?$ billing
    bill shipping ship zip post\s?code postal ip card loyalty birth\w* dob
    (?:first|last|full|sur)\s?name notes? comments? employee staff cashier manager owner
    (?:sales\s?)?(?:person|rep) фио""",
    "姓名 电话 手机 地址 收货 卡号",
)
PERSONAL = re.compile(f"{CUSTOMER.pattern}|{_PARTICULARS.pattern}")
# Words for what is known only once the sales are made.
OUTCOME = _any_word(
    r"""visit\w* hhs households? trans(?:actions?)? txns? trx orders baskets? tickets? receipts?
    covers guests cust(?:coun)?t? footfall traffic sessions clicks views conversions? ctr roas roi
    sales sls sold revenue (?<!ad\s)(?<!ing\s)spend turnover units qty quantity volume demand profit
    margin tax vat total subtotal amount amt returns? returned refund\w* stock inventory share
    logmove tips? fees? cogs stock\s?outs? oos soldout (?:best\s?)?sellers? selling sell\s?through
    rank\w* (?:up)?lift redeemed redemptions? given outliers? anomal\w* reorder\w* waste shrink\w*
    met bons?""",
    "客流 订单数 人数 金额 销量 销售额 库存 umsatz betrag menge bestand",
)
# Among what describes a product, the figures that sum up how it sold.
RESULT = _any_word(r"sold sales revenue turnover profit rank\w* stock inventory", "销量 销售额")
OUT_OF_STOCK = _any_word(r"out oos stockouts? soldout outofstock", "缺货 售罄")
# Where an order was sent, as opposed to where it was sold.
BUYERS = _any_word(
    r"ship\w* deliver\w* billing bill\sto customer\w* buyer\w* client\w* destination recipient",
    "收货 买家 liefer",
)
TERRITORY = _any_word("state province country county city town region land pais pays", "省 城市")
# Words for what an analyst or an export added, which says nothing of the shop.
BOOKKEEPING = _any_word(
    r"ok valid\w* test train\w* split fold holdout imputed checked verified row column unnamed"
)
PROMOTION = _any_word(
    r"""deals? feat feature[ds]? disp display\w* tpr discount\w* disc markdown coupons? voucher
    offer (?:on|is|flash)\s?sale ^sale(?:\s(?:flag|type|ind\w*))?$ flyer leaflet circular mailer
    advert\w* ads? campaign (?<!accepts\s)marketing end\s?cap bogof? multibuy clearance special
    oferta offerta descuento remise sconto korting (?:pct|percent)\soff
    price\s(?:cut|reduction|drop) catalog(?:ue)? newsletter e\s?mail\s(?:sent|blast)
    free\s(?:shipping|delivery) facings shelf\s(?:position|space) placement rollback акция
    скидка""",
    "promo(?!ter) rabatt (?<!trans)aktion werbung angebot 促销 促銷 折扣 打折 优惠 特价 特売 할인",
)
# What a shop does not choose, but knows or can forecast.
CIRCUMSTANCE = _any_word(
    r"""temp\w* weather rain\w* precip\w* snow\w* humidity sunshine wind \w*holidays? events?
    festival season\w* weekend payday special\sday school cpi fuel (?:oil|gas)\sprice unemployment
    inflation compet\w* rival""",
    "feiertag wetter 天气 气温 节假日",
)
CATEGORY = _any_word(
    r"\w*categor\w* department dept class family group type line range",
    "kategorie warengruppe 类别 品类 分类",
)
VARIATION = _any_word("colou?rs? flavou?rs? size", "farbe 颜色 口味 规格 尺码")
_MAKE = _any_word("brand vendor manufacturer style material tags", "品牌")
DESCRIPTIVE = re.compile("|".join(cue.pattern for cue in (CATEGORY, VARIATION, _MAKE)))
# Words that may surround a part of a date, as in "Fiscal week no".
_ROUND_A_PART = _any_word("fiscal calendar cal order sales? invoice transaction id no num number")
_CALENDAR_PARTS = {
    "year": "year yr yyyy fiscalyear isoyear jahr ano annee 年 年份",
    "month": "month period mon mm monthno monthnumber monthname monat mes 月",
    "week": "week wk weekno weeknum weeknumber weekofyear isoweek kw 周",
    "day": "day dd dayofmonth tag dia 日",
}
CALENDAR = _any_word(
    """date time timestamp year yr month week wk weekday dow day quarter qtr hour period
    (?:week|day)of(?:year|month|week)"""
)
CLOCK = _any_word(
    r"^(?:(?:order|sales?|transaction|txn|invoice|local|date)\s?)?(?:time(?:stamp)?|hour)(?:\sof\sday)?$"
    " heure hora ora tijd время saat",
    "uhrzeit ^zeit$ 时间 時間 時刻",
)
# Splits "Sales[Qty]" or "sales.qty" into the table and the column.
QUALIFIED = re.compile(r"'?([^\[\].]*?[^\s\[\].']|)'?[\[.]([^\[\].]+)\]?").fullmatch
RATE = _any_word(r"pct percent\w* rate depth", "率")
TAX = _any_word(r"tax(?:es)? vat gst mwst ust tva iva btw moms imposto\w*", "税")
CHARGE = _any_word("shipping delivery postage freight tips? gratuity fees? service")
MONEY = _any_word(
    "amt amount total value net gross paid billed charged final valor importe montant", "betrag 额"
)
# Labels that split the sales and are neither products nor places.
MANNER = _any_word(
    "pay\\w* tender method mode type status gender sex age segment currency unit uom priority"
)
COORDINATES = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "lng", "long")}
LIST_PRICE = re.compile("list|regular|base|rrp|msrp|full|original")
CODE = _any_word("id code key no nbr number zip")
# Of two figures for one sale, the one that was asked for and the one that came about.
ASKED = _any_word("placed ordered requested created", "应收 應收 下单")
SETTLED = _any_word("confirmed paid completed delivered shipped invoiced", "实收 實收 实付")
# The patterns from here to `FEE` match a whole cell, not a header.
TOTAL = (
    r"(?:(?:grand|sub)[ -]?)?totals?(?:\W.*)?|.*\Wtotals?\W*|total(?:us|uk|e|es)|sum|summe|overall"
    r"|gesamt\w*|totaal|all|all (?:stores|locations|regions|shops|branches|products|items|markets)"
    r"|合计|总计|小计|全部|全国|итого"
)
NO_PROMOTION = (
    r"|-|0|no|none|n/?a|nan|null|regular|normal|full price|(?:no|non|not on).?promo\w*|false"
)
FEE = (
    r"(?:(?:dotcom|standard|express|next day|local|flat rate) )?(?:postage|shipping|delivery"
    r"|carriage|freight)(?: (?:and|&) (?:packing|packaging|handling))?(?: (?:costs?|protection))?"
    r"|(?:[\w ]+ )?(?:fees?|surcharges?|commission)|(?:bank|service|packing|delivery|shipping"
    r"|handling) charges?|p ?& ?p|manual|samples|discount|tips?|gratuity|donation|rounding"
    r"|(?:sales )?tax|vat|adjust(?:ment| bad debt)|custom amount|versand(?:kosten)?|运费|配送费"
    r"|(?:\S+ )?(?:e-?)?gift[ _-]?(?:card|voucher|certificate)s?(?:\W+[^a-z]*)?"
)
# Words that add nothing to a header's meaning, such as a currency.
_PADDING = _any_word(
    r"""in usd eur gbp cny rmb jpy cad aud chf inr sek ex excl inc incl vat ht cents pence
    ^(?:sum|average)\sof ^summe\svon ^求和项"""
)
# "ID Loja" and "Código do produto" are the codes of what the rest of the heading names.
_CODED = ("location", "product", "order")
_CODE_WORDS = {"id", "cod", "code", "codigo", "codice", "kod", "kodu", "nr", "no", "de", "da", "do"}
_DISCOUNT_RATE = re.compile(
    r"(?:disc(?:ount)?|markdown|rabatt|折扣)(?:pct|percent(?:age)?|rate|depth)?|(?:pct|percent)off"
)
_SCALES = {
    _any_word("000s? thousands [kt]eur [kt]usd", "千元"): 1e3,
    _any_word("millions", "百万"): 1e6,
    re.compile("万元"): 1e4,
    _any_word("cents pence"): 0.01,
}


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """A header as lower-case words: "UnitPrice_€" is "unit price"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).replace("%", " pct ")
    return " ".join(re.findall(r"[^\W_]+", _unaccented(spaced).casefold()))


@lru_cache(maxsize=16384)
def key(header: str) -> str:
    """A header without case, accents, spaces or punctuation, so that spellings of it are equal."""
    return words(header).replace(" ", "") or header


@lru_cache(maxsize=65536)
def rank(header: str, role: str) -> float | None:
    """How well `header` names `role`: 0 is best, and None is not at all.

    A listed name ranks by its place in the list, and half a place lower if padding had to come off
    or a short form be spelt out. A header that only holds a hint ranks after them all.
    """
    names = NAMES.get(role, ())
    if key(header) in names:
        return names.index(key(header))
    text = words(header)
    if ELSEWHERE.search(text):
        return None
    bare = _PADDING.sub("", words(re.sub(r"[(\[（].*[)\]）]", "", header))).split()
    for name in ("".join(bare), "".join(_SPELT_OUT.get(word, word) for word in bare)):
        if name in names and ("%" not in header or role in ("profit", "loss_rate")):
            return names.index(name) + 0.5
    if role in _CODED and "".join(w for w in bare if w not in _CODE_WORDS) in names:
        return len(names) - 0.5
    if role not in _HINTS or not _HINTS[role].search(text):
        return None
    rest = _HINTS[role].sub("", _QUALIFIERS.sub("", text))
    rest = re.sub(r"\bper \w+", "", rest) if role == "price" else rest
    vetoed = _NOT_THE_SALE.search(rest) or PERSONAL.search(rest) or CIRCUMSTANCE.search(text)
    return None if vetoed else len(names)


def says(header: str, *cues: re.Pattern[str]) -> bool:
    return any(cue.search(words(header)) for cue in cues)


def is_only_hinted(header: str, role: str) -> bool:
    """Whether a word in `header` suggests `role`, though the whole is not one of its names."""
    return rank(header, role) == len(NAMES[role])


def is_last_resort(header: str, role: str) -> bool:
    return key(header) in role_names.LAST_RESORTS[role].split()


def names_a_discount_rate(header: str) -> bool:
    return bool(_DISCOUNT_RATE.fullmatch(key(header)))


def calendar_part(header: str) -> str | None:
    """The part of a date (year, month, week or day) that the header names alone, if any."""
    names = {key(header), _ROUND_A_PART.sub("", words(header)).replace(" ", "")}
    return next((part for part, known in _CALENDAR_PARTS.items() if names & {*known.split()}), None)


def coordinate(header: str) -> str | None:
    """Which of "latitude" and "longitude" the header names, if either."""
    return next((axis for axis, names in COORDINATES.items() if key(header) in names), None)


def scale_of(header: str) -> float:
    """What a header says its figures are counted in: "Sales ($000)" is in thousands."""
    return next((scale for cue, scale in _SCALES.items() if cue.search(words(header))), 1.0)


def is_known(header: str, *roles: str) -> bool:
    """Whether it names one of these roles or, if none is given, any role."""
    return any(rank(header, role) is not None for role in roles or NAMES)


def find(name: str, headers: Collection[str]) -> str | None:
    """The header that `name` means, whatever its case and spacing."""
    if name in headers:
        return name
    spellings = [name, *(("".join(found.groups()), found[2]) if (found := QUALIFIED(name)) else ())]
    matches = (h for spelling in spellings for h in headers if key(h) == key(spelling))
    return next(matches, None)
