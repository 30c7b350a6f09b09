"""Lists the words by which files name leads, times, units and settings, in recorders' languages.

Text is folded before it is compared: lower case, without accents, and with full-width and Roman-numeral
characters in their plain forms. A language is added by adding its words here.
"""

import re
import unicodedata

_ALL: list[str] = []


def fold(text: str) -> str:
    """Put text in lower case, without accents, and with special characters in their plain forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold()
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def _words(text: str) -> list[str]:
    """Split and fold a list of words, in which an underscore stands for a space."""
    _ALL.extend(word for word in text.split() if not word.isascii())
    return [fold(word).replace("_", " ") for word in text.split()]


def _alternation(text: str) -> str:
    return "(?:" + "|".join(map(re.escape, sorted(_words(text), key=len, reverse=True))) + ")"


def _table(spellings: dict[float, str]) -> dict[str, float]:
    return {word: size for size, text in spellings.items() for word in _words(text)}


SECONDS_IN = _table(
    {
        3600.0: "h hr hrs hour hours stunde stunden heure heures hora horas ore uur ч час 小时 小時 時",
        60.0: "min mn mins minute minutes minuten minuto minutos minuti minuty minut minuter perc dk dakika "
        "мин минуты хв 分 分钟 分鐘 분",
        1.0: "s sec secs second seconds sek sekunde sekunden sekunder sekundy seconde secondes seconden seg "
        "segundo segundos secondi sn saniye с сек секунды 秒 초",
        1e-3: "ms msec msecs msek mseg millis millisec millisecond milliseconds millisekunden millisecondes "
        "milliseconden milisegundos milissegundos millisecondi мс мсек 毫秒 ミリ秒 밀리초",
        1e-6: (
            "us µs usec µsec micros microsecond microseconds mikrosekunden microsecondes мкс 微秒 マイクロ秒"
        ),
        1e-9: "ns nsec nanos nanosecond nanoseconds",
    }
)
_VOLTS = ("v", "volt", "volts", "voltio", "voltios", "wolt", "wolty")
_PREFIXES = {
    "V": [""],
    "mV": ["m", "milli", "mili"],
    # After Greek mu come its bytes in UTF-8, Mac Roman and DOS, each read as Windows-1252.
    "uV": ["u", "micro", "mikro", "mc", "mk", "μ", "Âµ", "Î¼", "æ"],
    "nV": ["n", "nano"],
}
VOLTAGES = {
    fold(prefix + volt): unit
    for unit, prefixes in _PREFIXES.items()
    for prefix in prefixes
    for volt in _VOLTS
} | {
    word: unit
    for unit, text in {
        "V": "В вольт 伏 伏特 ボルト",
        "mV": "мВ милливольт милливольтах 毫伏 ミリボルト 밀리볼트",
        "uV": "µV μV мкВ микровольт микровольтах 微伏 マイクロボルト 마이크로볼트",
    }.items()
    for word in _words(text)
}

# Whole words.
LEAD = _alternation(
    "mdc ecg ekg экг lead leads ld ableitung abl dérivation dériv derivación derivazione derivação afleiding "
    "avledning afledning kytkentä odprowadzenie odpr svod elvezetés derivasyon απαγωγή отведение отв "
    "відведення 导联 導聯 導程 导 第 誘導 유도 리드"
)
RHYTHM = _alternation("rhythm rhythmus rythme ritmo ritme rytm strip long ритм 节律 リズム")
CHANNEL = _alternation(
    "channel chan ch kanal kanaal kanał canal canale voie signal канал 通道 チャンネル 채널"
)
TIME = _alternation(
    "time times timestamp timestamps elapsed datetime clock epoch zeit uhrzeit zeitstempel temps heure "
    "horodatage tiempo hora tempo ora orario tijd tid aika czas čas idő zaman süre timp χρόνος время "
    "час 时间 時間 时刻 時刻 时间戳 日時 経過時間 시간"
)
INDEX = _alternation(
    "# n nr no n° nº № idx index row sample samples sampleno samplenr count counter zeile probe "
    "échantillon muestra campione amostra próbka номер отсчёт 序号 采样点 番号 サンプル 번호"
)
VALUE = _alternation(
    "value values val amplitude voltage signal data wert werte spannung valeur valeurs tension valor valores "
    "valore valori waarde wartość значение амплитуда 值 数值 电压 値 電圧 값"
)
RECORD = _alternation(
    "record recording rec ecg ekg exam study subject patient case id pid file aufnahme "
    "messung enregistrement "
    "examen registro paciente paziente запись пациент 记录 患者 記録"
)
UNIT = _alternation(
    "unit units einheit einheiten unité unités unidad unidades unità unidade eenheid enhet yksikkö jednostka "
    "jednostki jednotka birim единица единицы ед 单位 單位 単位 단위"
)
COUNT = _alternation(
    "digit digits count counts cnt adu adus adc_units adc_unit adc lsb bit bits unit units step steps point "
    "points einheit einheiten schritt unité unités pas unidad unidades cuenta cuentas unità ед отсчёт"
)
SUMMARY = _alternation(
    "mean average avg median sum total max maximum min minimum std stdev stddev sd variance var range rms "
    "mittelwert mittel durchschnitt summe gesamt moyenne somme écart-type media média "
    "promedio suma somma soma "
    "totale máximo mínimo massimo gemiddelde totaal średnia среднее сумма итого макс мин "
    "平均 平均值 平均値 合计 "
    "合計 总计 最大 最大值 最大値 最小 最小值 最小値 평균 합계"
)

# Stems, which may be part of a longer word.
SAMPLING = _alternation(
    "sampl sampel abtast messrate digitalisier échantillon muestr campion amostra bemonster näytteenot "
    "prøvetak próbkowan vzorkov "
    "mintavétel örnekleme eşantion δειγματοληψ дискретиз выборк оцифровк 采样 採樣 取樣 取样 "
    "抽样 サンプリング "
    "サンプル 標本化 샘플링 표본"
)
RATE = _alternation(
    "rate freq frecu frekv taajuus częstot frekans hız частот συχνότητα 率 周波数 レート 주파수 레이트 속도"
)
FILTER = _alternation(
    "filt szűrő suodat pass cut notch mains line power lpf hpf band netz brumm secteur "
    "coupure paso corte taglio "
    "фильтр фнч фвч сет 滤波 濾波 工频 陷波 フィルタ ハム 필터"
)
STEP = _alternation(
    "resolu auflösung aufloesung risoluzione rozdzielczo rozlišen felbontás upplösning oppløsning "
    "opløsning çözünürlük lsb scale scaling skalierung échelle escala scala factor faktor facteur fattore "
    "sensitiv sensibili empfindlich quanti step multiplier avm разрешен разряд 分辨率 解析度 "
    "precision calibration bit_weight bit_value per_bit per_count 分解能 解像度 분해능 해상도"
)
GAIN = _alternation(
    "gain verstärkung verstaerkung ganancia guadagno ganho versterking wzmocnienie усилени 增益 ゲイン"
)

# What tells one code page from another. Single letters turn up by chance in any.
TELLING = re.compile("|".join(["[Ⅰ-Ⅲ]", *(re.escape(word) for word in _ALL if len(word) > 1)]), re.IGNORECASE)
