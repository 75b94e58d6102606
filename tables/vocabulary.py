"""The one table of the words that lists use, as `words.py` reads it.

It covers English, German, French, Spanish, Portuguese, Italian, Swedish, Norwegian, Danish and
Finnish, in about that order. Words are in lower case and without accents or umlauts.
"""

from __future__ import annotations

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
        probepunkt stichprobe stichproben placette parcelle parcela sitio ads provyta provyte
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
    Role.CRS: "crs epsg srid srs projection datum bezugssystem kbs scr src koordinatsystem",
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
    "mm": "mm millimetres millimeters",
    "cm": "cm centimetres centimeters",
    "dm": "dm",
    "m": "m metres meters meter metros",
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
