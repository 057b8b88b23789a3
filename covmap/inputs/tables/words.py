"""The words of a header, and the notions that they stand for in several languages."""

import re
import unicodedata
from functools import cache, lru_cache

UNKNOWN = "unknown"
"""The notion of any word that is not listed."""

_GLUED_UNIT = re.compile(
    r"(.+?)(db[mwid]|[kmg]hz|kw|watts|feet|miles|km)"
    r"|(.*(?:height|ht|hgt|agl|a?msl|alt|altitude|length|range|radius))(ft|m|mi)"
    r"|(.*(?:power|pwr|erp|eirp|tx))(w)|(.*freq(?:uency)?)(hz)"
)
_LONGEST_WORD = 40
_IDEOGRAPHS_FROM = "\u2e80"

# Words that change nothing in a list of transmitters or of readings.
_FILLERS = """
    of the in de da do du d del della der des la el di van list liste value val valor wert
    lte eutran eutra nr 2g 3g 4g 5g gsm umts wcdma fdd tdd rf radio
    tx transmit transmission transmissor transmisor transmissao emetteur emr sende zend 发射
    dl downlink down 下行 main principal hoofd haupt max maximum maximale maxima 最大
    actual current configured nominal existing output serving data home ue lora 的 工作
    angle angulo angolo winkel угол kat 角 角度 nb nm lb
    m meter meters metre metres metros ft feet km mi miles 米 м
    deg degree degrees grad graus grados 度 град
    db dbm dbw dbi dbd w kw mw watt watts hz khz mhz ghz percent pct
"""
_NOTIONS = {
    "antenna": "antenna ant antenne antena antennen anteny aerial антенны антенна 天线 안테나 アンテナ",
    "cell": "cell sector secteur setor zelle celda celula cellule transmitter сектор сектора 小区 扇区",
    "site": "site enodeb enb gnodeb gnb nodeb bts standort sitio 基站 站点",
    "station": "station estacao estacion",
    "name": "name nom nome nombre naam nazwa имя название 名称 名 中文名",
    "id": "id identity identifier identite 识别码 标识",
    "number": "number num no numero nummer номер 号",
    "height": "height heights ht hgt hauteur haut altura altezza hohe hoehe hoogte wysokosc hojd "
    "высота 高度 挂高 高 높이",
    "above": "above over uber sobre sur",
    "ground": "ground terrain sol grund",
    "altitude": "altitude alt asl amsl msl sea 海拔",
    "structure": "tower mast structure pole sup support building roof rooftop torre pylone 塔",
    "centre": "center centre central rad radiation centerline centreline mitten 中心",
    "azimuth": "azimuth azimut azimute acimut azymut az azi azim azm orientation orientacion "
    "straalrichting strahlrichtung hsr азимут 方位 方向 방위각",
    "direction": "direction dir bearing brg heading richtung richting direccion",
    "tilt": "tilt tilts tlt downtilt dt inclinaison inclinacion inclinacao neigung absenkung "
    "pochylenie наклон наклона 下倾 倾 틸트 チルト",
    "elevation": "elevation elev elevacao elevacion 俯仰",
    "electrical": "electrical electric electronic elec elect ele electrique electrico electrica "
    "eletrico eletrica elektrisch elektrische elektrischer elektryczny электрический эл 电子 电 电调",
    "mechanical": "mechanical mechanic mech mec mecanique mecanico mecanica mechanisch mechanische "
    "mechanischer mechaniczny механический мех 机械",
    "remote": "remote ret additional",
    "total": "total totle tot overall combined sum gesamt суммарный 总",
    "power": "power pwr pow ptx puissance potencia potenza leistung vermogen moc мощность 功率",
    "reference": "rs crs reference ref epre 参考",
    "signal": "signal sig 信号",
    "eirp": "eirp pire эиим",
    "erp": "erp",
    "gain": "gain ganho ganancia guadagno gewinn zysk усиление 增益",
    "loss": "loss losses perte pertes perda perdida perdidas verlust dampfung потери 损耗",
    "feeder": "feeder cable line feed kabel фидера 馈线",
    "frequency": "frequency freq frq qrg frequence frequencia frecuencia frequenz frequentie "
    "czestotliwosc частота 频率",
    "carrier": "carrier porteuse portadora 载频 载波",
    "channel": "channel chan ch canal kanal канал 信道",
    "arfcn": "arfcn earfcn nrarfcn 频点",
    "band": "band bande banda pasmo диапазон 频段",
    "bandwidth": "bandwidth bw bandbreite bandbreedte полоса 带宽",
    "emission": "emission emissao emision",
    "designator": "designator designation designacao designacion",
    "beamwidth": "beamwidth hpbw ouverture apertura abertura 波瓣宽度 波束宽度",
    "beam": "beam",
    "width": "width ancho largura largeur",
    "half": "half meia media 3db 半",
    "horizontal": "horizontal horiz hor 水平",
    "vertical": "vertical vert ver 垂直",
    "pci": "pci pcid",
    "physical": "physical phys phy 物理",
    "layer": "layer",
    "root": "root rsi 根",
    "sequence": "sequence seq index idx start prach rach logical 序列 索引",
    "radius": "radius rayon raio 半径",
    "calculation": "calculation calc computation prediction",
    "load": "load last 负荷",
    "traffic": "traffic",
    "active": "active enabled actif aktiv activo ativo onair",
    "status": "status state statut estado 状态",
    "technology": "technology tech technologie tecnologia system systeme generation 制式",
    "network": "network net 网络",
    "pattern": "pattern diagram diagramme",
    "file": "file path",
    "model": "model type typ tipo modele 型号",
    "operator": "operator operateur operadora operador provider 运营商",
    "rsrp": "rsrp",
    "ssb": "ss ssb sspbch",
    "rssi": "rssi",
    "snr": "snr lsnr",
    "identity": "cgi ecgi ncgi eci nci ci cid",
    "scrambling": "psc",
    "plmn": "plmn",
    "received": "rx received receive reception recv",
    "mean": "mean avg average median",
    "uplink": "uplink ul 上行",
    "original": "original",
    "position": "coordinates coordinate coords coord coordonnees coordenadas koordinaten position "
    "location gps latlon latlng latlong 经纬度",
}
_SEVERAL = {
    "edt": "electrical tilt",
    "et": "electrical tilt",
    "mdt": "mechanical tilt",
    "mt": "mechanical tilt",
    "agl": "above ground",
    "npt": "above ground",
    "подвеса": "antenna",
    "zawieszenia": "antenna",
    "hba": "antenna height",
    "hma": "antenna height",
    "txl": "feeder loss",
    "txg": "antenna gain",
    "txp": "power",
    "hbw": "horizontal beamwidth",
    "vbw": "vertical beamwidth",
}
# What a header such as `Tx (W)` may be, which has a unit and nothing else.
_UNITS = {"power": "dbm dbw w kw watts", "frequency": "mhz ghz", "gain": "dbi dbd"}
# A single letter counts only beside such a word, as in `E-Tilt` and `BeamwidthH`.
_INITIALS = {
    "tilt": {"e": "electrical", "el": "electrical", "m": "mechanical"},
    "beamwidth": {"h": "horizontal", "v": "vertical"},
}


def normalised(header: object) -> str:
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return re.sub(r"[\W_]+", "_", text).strip("_")


def words_of(header: object) -> list[str]:
    """A header's words, split also at capitals and units: `HeightFt` and `Powerdbw` have two each."""
    text = re.sub(r"(?i)db([mwid])(?![a-z])|([kmg]hz)", lambda m: m[0].lower(), str(header))
    words: list[str] = []
    for word in normalised(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)).split("_"):
        glued = _GLUED_UNIT.fullmatch(word)
        words += filter(None, glued.groups()) if glued else [word]
    return words


def _without_accents(word: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))


@cache
def _lexicon() -> dict[str, list[str]]:
    lexicon: dict[str, list[str]] = {word: [] for word in _FILLERS.split()}
    lexicon |= {word: [notion] for notion, words in _NOTIONS.items() for word in words.split()}
    lexicon |= {word: notions.split() for word, notions in _SEVERAL.items()}
    for word, notions in list(lexicon.items()):
        for initial, notion in _INITIALS.get("".join(notions), {}).items():
            lexicon.setdefault(initial + word, [notion, *notions])
            lexicon.setdefault(word + initial, [notion, *notions])
    return {_without_accents(word): notions for word, notions in lexicon.items()}


@lru_cache(maxsize=4096)
def _pieces(word: str) -> tuple[str, ...] | None:
    """The fewest listed words that make up one such as `electtilt`; None if there are none."""
    if word in _lexicon():
        return (word,)
    ways = []
    for length in range(1, len(word)):
        head = word[:length]
        is_telling = length > 1 or head >= _IDEOGRAPHS_FROM
        rest = _pieces(word[length:]) if is_telling and head in _lexicon() else None
        if rest and (len(rest[0]) > 1 or rest[0] >= _IDEOGRAPHS_FROM):
            ways.append((head, *rest))
    return min(ways, key=len, default=None)


def _notions_in(word: str) -> list[str]:
    lexicon = _lexicon()
    if pieces := _pieces(word[:_LONGEST_WORD]):
        return [notion for piece in pieces for notion in lexicon[piece]]
    within = (w for w in lexicon if w in word and len(w) >= (2 if w >= _IDEOGRAPHS_FROM else 4))
    return [UNKNOWN, *(notion for piece in within for notion in lexicon[piece])]


@lru_cache(maxsize=4096)
def notions_of(header: str) -> frozenset[str]:
    """What a header speaks of: `LTE Etilt` and `电子下倾角` both give `electrical` and `tilt`."""
    words = [_without_accents(word) for word in words_of(header) if word]
    by_unit = [notion for notion, units in _UNITS.items() if set(units.split()) & set(words)]
    notions = []
    while words:
        word = words.pop(0)
        if words and word + words[0] in _lexicon():  # `e tilt`, `band width`, `e nodeb`
            word += words.pop(0)
        notions += _notions_in(word)
    return frozenset(notions or (by_unit and [UNKNOWN, *by_unit]))
