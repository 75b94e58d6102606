"""The one table of the words that lists use, in their column names and in their cells.

It covers English, German, French, Spanish, Portuguese, Italian, Swedish, Norwegian, Danish and
Finnish, in about that order. Words are in lower case and without accents or umlauts, unless
it says otherwise. `words.py` reads names with it.
"""

from __future__ import annotations

import re
from enum import Enum, auto


class Role(Enum):
    """What a column holds, or what a word adds to a column's name."""

    PLOT = auto()
    STAND = auto()  # or a stratum, compartment or site
    CLUSTER = auto()
    TREE = auto()  # its number
    STEM = auto()  # its number, within a tree
    ID = auto()  # any other id, or a row's number
    SPECIES = auto()
    STATUS = auto()
    VISIT = auto()  # a year, date or census
    DIAMETER = auto()
    GIRTH = auto()
    HEIGHT = auto()
    TOP_HEIGHT = auto()
    VOLUME = auto()
    MASS = auto()
    BASAL_AREA = auto()
    STEMS = auto()  # of a plot or stand, per area
    FACTOR = auto()  # the stems per area that a tree stands for
    COUNT = auto()  # the trees that a row stands for
    AREA = auto()
    RADIUS = auto()
    AGE = auto()
    BEARING = auto()
    DISTANCE = auto()
    CRS = auto()  # or a datum
    OTHER_MEASURE = auto()  # of a crown or the terrain, say
    # These only qualify other words, and are never the role of a column.
    TOP = auto()
    REMARK = auto()
    FILLER = auto()


COLUMN_WORDS = {
    Role.PLOT: """plot plots subplot quadrat plt plat probeflache probeflachen probekreis
        probepunkt stichprobe stichproben flache flachen yta
        placette parcelle parcela sitio ads provyta provyte
        proveflate proveflade provefelt plott koeala koealan""",
    Role.STAND: """stand stratum strata compartment comp block site bestand abteilung abt
        peuplement strate rodal estrato talhao avdelning afdeling kuvio kuvion""",
    Role.CLUSTER: "cluster tract transect trakt grappe conglomerado klynge ryvas",
    Role.TREE: "tree baum arbre arbol pie arvore arv albero trad trads tre tra puu puun",
    Role.STEM: "stem stamm tige brin fuste tallo tronco stam stamme runko",
    Role.ID: """id fid oid uid uuid objectid no nr num number code cod cd name label tag key ref cn
        row index point nummer punkt numero nom codigo codice nome kod kode nro tunnus""",
    Role.SPECIES: """species spp sp spcd taxon art baumart holzart essence espece espar especie
        specie tradslag treslag traart puulaji laji""",
    Role.STATUS: """status state condition alive live dead mortality vitality zustand vitalitat
        lebend tot etat statut vivant mort estado condicion condicao situacao vivo viva muerto morta
        stato tillstand tilstand levande levende dod tila elava kuollut""",
    Role.VISIT: """year yr invyr date census visit cycle remeasurement occasion period campaign jahr
        datum aufnahme inventur annee campagne passage ano anio fecha censo medicion data medicao
        anno ar aar dato vuosi pvm paivamaara mittauskerta""",
    Role.DIAMETER: """dbh diameter diam dia dq dg qmd durchmesser bhd diametre dhp diametro dap dn
        lapimitta lpm""",
    Role.GIRTH: """girth gbh circumference circ perimeter umfang bhu circonference chp
        circunferencia perimetro cap circonferenza omkrets omkreds ymparysmitta ymparys""",
    Role.HEIGHT: "height heights ht hgt htot lorey hohe hauteur haut altura altezza hojd hoyde "
    "hojde pituus korkeus",
    Role.TOP_HEIGHT: "hdom htop oberhohe spitzenhohe overhoyde overhojde valtapituus",
    Role.VOLUME: "volume vol volumen vorrat vfm efm volym volum vedmasse tilavuus",
    Role.MASS: """biomass mass weight carbon agb biomasse masse gewicht poids carbone biomasa
        biomassa peso carbono massa vikt vekt vagt""",
    Role.BASAL_AREA: """basal ba grundflache kreisflache terriere basimetrica grundyta grunnflate
        grundflade pohjapinta ppa""",
    Role.STEMS: """stems density stocking sph stammzahl tiges densite densidad pies densidade
        stamantal stammar treantall stamtal runkoluku""",
    Role.FACTOR: "factor expansion expf tpa tph faktor facteur fator kerroin",
    Role.COUNT: """count trees tally frequency freq anzahl zahl baume nb nombre effectif arbres
        cantidad arboles frecuencia quantidade arvores antal antall lukumaara lkm kpl""",
    Role.AREA: """area size acres hectares flache flachen grosse surface superficie taille tamano
        tamanho areal yta ala""",
    Role.RADIUS: "radius rayon radio raio raggio radie sade",
    Role.AGE: "age alter edad idade eta alder ika",
    Role.BEARING: """az azi azm azim azimut azimuth azimute azymut bearing brg angle direction gon
        richtung winkel gisement rumbo angulo angolo riktning retning suunta""",
    Role.DISTANCE: """dist hdist distance distanz entfernung entf abstand distancia distanza avstand
        afstand etaisyys""",
    Role.CRS: """crs epsg srid srs projection datum bezugssystem kbs koordinatensystem
        koordinatsystem koordinaatisto""",
    Role.OTHER_MEASURE: """crown bark slope elevation elev altitude alt length width increment
        growth krone rinde neigung zuwachs houppier pente copa pendiente chioma kron latvus""",
    Role.TOP: "top dom dominant dominante ovre",
    Role.REMARK: """method flag source note notes comment remark error se sd rmse planted planting
        methode bemerkung fehler pflanz remarque erreur metodo erro plantio""",
    Role.FILLER: """sample field of at per total mean breast brust mittel horizontal pro je de du da
        di la del par por brost bryst medel middel keski rinnan pinta""",
}

SYMBOLS = {
    "d": Role.DIAMETER,
    "c": Role.GIRTH,
    "h": Role.HEIGHT,
    "v": Role.VOLUME,
    "g": Role.BASAL_AREA,
    "n": Role.COUNT,
}
"""Letters that have this meaning only at the start of a name, as in `d13` and `h_m`."""

UNITS = {
    "mm": "mm millimetre millimetres millimeter millimeters milimetros",
    "cm": "cm centimetre centimetres centimeter centimeters centimetros",
    "dm": "dm",
    "m": "m metre metres meter meters metro metros metri",
    "in": "in inch inches",
    "ft": "ft feet",
    "m²": "m2 sqm qm",
    "m³": "m3 cbm",
    "dm³": "dm3",
    "ft²": "ft2 sqft",
    "ft³": "ft3 cuft",
    "kg": "kg",
    "t": "t tonnes",
    "ha": "ha hectare hectares hektar hectarea hehtaari",
    "ac": "ac acre acres",
}
"""The spellings of each unit."""

POWERS = str.maketrans("23", "²³")
"""Raises the digits of a unit such as m2."""

PER = "per|pro|je|par|por"
"""What may stand for the slash in a unit."""

PER_AREA_WORDS = {"tpa": "/ac", "tph": "/ha", "sph": "/ha", "bapa": "ft²/ac", "baph": "m²/ha"}
"""Abbreviations that include their unit, such as trees per acre."""

OTHER_UNITS = "km|a|yr|years|deg|degrees|gon|n|units?"
"""What else a row of units may hold."""

UNIT_TOPS = frozenset([*UNITS, "g", "mg", "bf", "mbf", "%", "years", "stems", "trees", "n"])
"""What a unit in brackets may start with, as in "Biomass (Mg/ha)"."""

MEAN_WORDS = re.compile(
    r"mean|avg|average|lorey|d[gq]|qmd|h[gl]|mittel.*|moyen(ne)?|medi[ao]|medel.*|middel.*|keski.*"
)
"""They make a diameter or a height that of a plot."""

CANOPY_HEIGHT = re.compile(r"chm|ndsm|ndom|als|lidar|laser|z(q|max|mean)|h(max|mean)")
"""Words for a height that was measured from the air."""

CANOPY_MODEL = re.compile(r"\b(chm|n ?dsm|n ?dom|vhm|mnh|mnc|canopy (height|model))\b|canopy$")
"""The names of a canopy height model, among a raster's words."""


class Fate(Enum):
    """What a status column says of a tree."""

    LIVE = auto()
    DEAD = auto()
    FELLED = auto()


FATE_WORDS = {
    Fate.FELLED: """felled cut harvested removed thinned logged stump gefallt entnommen genutzt
        geerntet stock stubben coupe abattu exploite recolte souche cortado cortada talado apeado
        tocon colhida toco avverkad fald stubbe hogd felt faldet stod kaadettu hakattu kanto""",
    Fate.DEAD: """dead snag died fallen windthrown tot toter totholz abgestorben durr mort morte sec
        chablis muerto muerta seco seca morto morta dod dott torr torrtrad kuollut kelo""",
    Fate.LIVE: """live alive living healthy lebend lebendig gesund vivant vivante vif vivo viva
        levande levende elava""",
}
"""In order of precedence: a "dead stump" was felled."""

LEFT_STANDING = frozenset(["leave", "keep", "retain", "retained", "bleibt", "verbleibend"])
"""Beside one of these, "cut" is a plan and not a tree's fate."""

STOREY = re.compile(
    r"\b(upper|middle|lower|over|under|canopy|emergent|dominant|sup|inf|medio|intermedi|dossel|sub)"
)
"""How the layers of a canopy begin."""

BREAST_HEIGHT = re.compile(r"(?i)(1\D?30?|4\D?5)[\W_]?(c?m|ft)[\W_]*$")
"""The end of a name such as "D1.3m", which says where a stem was measured and not in what."""

SLOPE_IN_PERCENT = re.compile(r"(?i)%|pct|per_?cent|pro[zc]ent|p(ou|o)rcent")
"""In the name of a slope."""

# With accents, but without blanks, dots or brackets, so that "n. a." and "<NA>" match "na".
MISSING = frozenset(
    "|".join(
        [
            r"na|n/a|nan|-nan|null|none|nil|\n|#n/a|#na|#nv|#n/d|#n/v|#n/b",
            "missing|unknown|blank|empty|nodata|notmeasured|unmeasured|notavailable|nm|n/m",
            "ka|k/a|nv|nb|ng|fehlt|fehlend|leer|unbekannt|keineangabe|nichtgemessen",
            "nd|n/d|nc|nr|so|s/o|manquant|manquante|inconnu|inconnue|vide|nonmesuré|nonmesurée",
            "mancante|sconosciuto|vuoto|nondisponibile|nonmisurato|nonmisurata|nonrilevato",
            "sd|s/d|s/i|sindato|sindatos|faltante|desconocido|vacío|nomedido|nomedida|nulo",
            "semdado|semdados|ausente|desconhecido|vazio|nãomedido|nãomedida",
        ]
    ).split("|")
)

# The rest are patterns. These two are for cells, with their accents.
TOTALS = (
    r"(grand |sub-?|sous-)?tota(l|le|ls|ux)|sum|summ[ae]|somm[ae]|suma|soma|mean|average|"
    r"gesamt(summe|ergebnis)?|insgesamt|zwischensumme|ergebnis|mittel(wert)?|durchschnitt|"
    r"moyenne|m[eé]dia|promedio|yhteensä|keskiarvo|totalt"
)
TOTAL_OR_CODE = re.compile(r"(?i)\b(suma?|soma|mean|mittel|m[eé]dia|moyenne|average)\b")

# The first kind that a name matches wins, so "X (Hochwert)" is a northing.
DIRECTIONS = {
    "longitude": r"lon|long|lng|longitude?|longitudine|la?e?ngengrad",
    "latitude": r"lat|latitude?|latitudine|breitengrad",
    "east": r"east(ings?)?|ost(wert)?|rechts(wert)?|rw|l?este?|abscisse|ab?sciss?a",
    "north": r"north(ings?)?|nord(wert)?|norr|hoch(wert)?|hw|norte|ordonnee|ordinata|ordenada",
    "x": r"g?x",
    "y": r"g?y",
    "e": r"e",
    "n": r"n",
    "length": r"lae?nge",
    "width": r"breite",
    "other direction": r"west|o[uv]?este?|south|sued|sud|sur|sul|v[ae]st|syd|sor",
    "other letter": r"s|w",
}
SURE_AXIS = re.compile(r"(east|north)ing|(ost|rechts|nord|hoch)wert|(long|lat)itude")
BESIDE_AXIS = (
    r"[ck]oo?rd(?:inat[ea]?[ns]?|onnees?|enadas?|s)?|utm|gps|gnss|pos(?:ition)?|loc(?:al)?|point|"
    r"wgs|etrs|gk|map|geo|wert|tree|baum|dec(?:imal)?|deg(?:rees)?|dd|m|ft|\d+"
)
NO_AXIS = re.compile(
    r"crown|krone.*|houppier|chioma|copa|radi(us|o)|rayon|raggio|raio|offset|lean|to|"
    r"err(or|eur|ore|o)?|fehler|acc(uracy)?|precision|sd|std|stdev|sigma|rms|"
    r"min|max|size|dim|res|var|diam(eter)?|width|dbh|slope"
)
OFFSET = re.compile(r"offset|off|rel(ative?)?|delta|local|lokal|within|in|from|versatz")
ZONE = re.compile(r"(utm|gk|mga)?(zon[ea]?|sone?)(nr|no)?|utm|fuseau|[fh]uso|.*streifen")
MAP_ZONE = re.compile(r"(utm|gk|mga).*|fuseau|[fh]uso|.*streifen")  # no forest zone

# Datums, in a text's words joined by blanks. Those of today lie within some 2 m of WGS 84.
MODERN_DATUM = re.compile(
    r"\b(wgs( ?(19)?84| ?$)|world geodetic|etr[sf]|euref|itrf|nad (19)?83|gda|sirgas|jgd|cgcs|rgf|"
    r"nzgd 2000|sweref|crs 84|4326|4979|4258|4937|4269|6318|4617|4283|7844|4674|4612|6668|4167|"
    r"4171|4619|4490|32[67]\d\d|258\d\d|269[012]\d)"
)
OLD_DATUM = re.compile(
    r"\b(tokyo|nad (19)?27|ed (19)?50|european (datum )?1950|dhdn|potsdam|mgi|ch 1903|osgb|ntf|"
    r"roma|monte mario|lisbo[an]|rt 90|kkj|ngo|pulkovo|p?sad|corrego|agd|nzgd (19)?49|arc 19\d\d|"
    r"bessel|clarke|hayford)\b"
)
NO_DATUM = re.compile(r"\b(gps|gnss|geogra|lat|lon|dec|deg|dms|grad|utm|unproj|not recorded)")
# "Datum" is also German and Swedish for a date.
DATE = re.compile(
    r"\d+ \d+ \d+|\b(jan|feb|mar|mrz|apr|ma[ijy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz]|fr(u|ue)h|somm|"
    r"herbst|wint|vint|var|host)"
)
