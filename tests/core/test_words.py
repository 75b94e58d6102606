"""The usual column names. The expected roles are model-labelled."""

import pytest

from designmap.tables.words import Fate, Role, fate_of, role_of, says, unit_of, words_of

NAMES = {
    Role.PLOT: "plot|PlotID|plot_no|Probefläche|Flächennummer|N° placette|id_parcela|Prøveflate|"
    "provyta|koeala|PLT_CN|stand_plot|Sample plot",
    Role.STAND: "stand|Bestandsnummer|Abteilung|talhão|rodal|kuvio|peuplement",
    Role.CLUSTER: "cluster|Traktnummer|conglomerado",
    Role.TREE: "tree|Tree_ID|Baumnummer|n_arbre|Árvore|trädnr|puu|pie",
    Role.STEM: "stem|StemID|fuste",
    Role.ID: "area_code|id|fid|OBJECTID|Nr.|row|tag",
    Role.SPECIES: "species|Baumart|Essence|Espécie|trädslag|puulaji|tree_species|SPCD",
    Role.DIAMETER: "dbh|DBH_mm|d13|d_cm|Brusthöhendurchmesser|Diameter at breast height|DAP|"
    "Diamètre|läpimitta|brösthöjdsdiameter|dbh2015|dbhcm",
    Role.GIRTH: "girth_cm|GBH|Umfang|Stammumfang|Circonférence|CAP|c130|omkrets|ympärysmitta",
    Role.HEIGHT: "tree_height|h_m|Baumhöhe|Hoehe|hauteur|ALT - TOTAL|høyde|höjd|pituus|TreeHt",
    Role.TOP_HEIGHT: "h_top|Top height (m)|h100_m|Oberhöhe|hauteur dominante|övre höjd",
    Role.VOLUME: "vol_ha|Volume (m³/ha)|Derbholzvolumen|tilavuus|v",
    Role.MASS: "biomass_t_ha|AGB|Gewicht",
    Role.BASAL_AREA: "basal_area_m2_ha|BA|g|Grundfläche|surface terrière|área basal|pohjapinta-ala",
    Role.STEMS: "stems|stems_ha|N/ha|Stammzahl|runkoluku",
    Role.FACTOR: "trees_per_acre|TPA_UNADJ|expansion_factor|Hochrechnungsfaktor",
    Role.COUNT: "count|n|number of trees|Anzahl|n_stems|antal",
    Role.AREA: "plot_area|plot_m2|stand_ha|Fläche|Probeflächengröße|superficie|pinta-ala",
    Role.STATUS: "status|STATUSCD|Live_dead|Zustand|état|tree_condition",
    Role.VISIT: "year|Aufnahmejahr|Année|año|År|census|inventory_date|vuosi",
    Role.AGE: "stand_age|Alter|ålder|ikä",
    Role.BEARING: "azimuth|angle_deg|Richtung",
    Role.DISTANCE: "dist_m|Horizontalentfernung|etäisyys",
    Role.OTHER_MEASURE: "crown_diameter|Kronendurchmesser|ELEV_m|plot_diameter|crown_base_height",
    None: "x|plot_x|x_in_plot|standard|average|band|height_method|year_planted|tree_class|zq95|",
}


@pytest.mark.parametrize("role", NAMES)
def test_names_have_their_role_in_any_letter_case(role):
    for name in NAMES[role].split("|"):
        for spelling in (name, name.upper(), name.lower(), "_".join(words_of(name))):
            assert role_of(spelling) is role, spelling


def test_a_name_can_say_more_than_its_role():
    assert says("TreeID", Role.ID) and says("h_top", Role.HEIGHT) and says("N/ha", Role.FACTOR)
    assert not says("plot_area", Role.PLOT) and not says("stems", Role.FACTOR)


def test_units():
    units = {"h_m": "m", "girth_cm": "cm", "dbh_in": "in", "DBH [mm]": "mm", "BA ft2/ac": "ft²/ac"}
    units |= {"Volume (m³/ha)": "m³/ha", "vol_ha": "/ha", "trees_per_acre": "/ac", "TPA": "/ac"}
    units |= {"area_ha": "ha", "plot_m2": "m²", "biomass1991_t_ha": "t/ha", "x_in_plot": ""}
    units |= {"m": "", "height": "", "": "", "basal_area_ha": "/ha", "dbh_cm_2015": "cm"}
    assert {name: unit_of(name) for name in units} == units


def test_fates():
    cells = ("Standing dead", "DØD", "gefällt", "dead stump", "Vivant", "oak", "1")
    fates = [Fate.DEAD, Fate.DEAD, Fate.FELLED, Fate.FELLED, Fate.LIVE, None, None]
    assert list(map(fate_of, cells)) == fates
