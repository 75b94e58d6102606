import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designmap.core.errors import InputError
from designmap.tables.axes import choose_axes, names_coordinates
from designmap.tables.delimited import split_rows
from designmap.tables.encoding import decode
from designmap.tables.header import drop_units, find_header
from designmap.tables.layout import cut_table
from designmap.tables.positions import read_positions
from designmap.tables.values import ValueReader

COLUMNS = {"x": ["10.5", "11.5"], "y": ["20.5", "21.5"], "name": ["oak", "red fir"]}


def unheard(code, sentence):
    """For warnings that a test is not about."""


def table_of(text, warn=unheard):
    rows, _ = split_rows(text)
    return cut_table(rows, find_header(rows, names_coordinates), warn)


def axes_of(header, **named):
    return choose_axes(
        table_of(f"{header}\n" + ";".join("1,2345" for _ in header.split(";"))), **named
    )


def typed(*cells):
    table = table_of("x;y;v\n" + "\n".join(f"1.5;2.5;{cell}" for cell in cells))
    located = np.ones(len(cells), dtype=bool)
    return ValueReader(table, "", ".").typed("v", located, unheard)[0].tolist()


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "mac_roman",
        "cp850",
    ],
)
@pytest.mark.parametrize("words", ["Höhe;Lärche", "Épicéa;Hêtre;Mélèze", "Espécie;Diâmetro;Ipê"])
def test_usual_encodings_are_recognised_and_a_guess_is_told(encoding, words):
    text, warnings = f"x;y;{words}\r\n650012,4;5005008,1", {}
    assert decode(text.encode(encoding), "", warnings.__setitem__) == text
    assert list(warnings) == ([] if encoding.startswith("utf") else ["encoding-guessed"])


def test_lists_joined_from_two_encodings_keep_their_letters():
    data = "Hêtre,Mélèze,".encode() + "Épicéa".encode("cp1252")
    assert decode(data, "", unheard) == "Hêtre,Mélèze,Épicéa"


def test_another_script_needs_its_encoding():
    data = "x,y,Порода\n1,2,Сосна".encode("cp1251")
    for wrong in ("", "utf-8", "klingon", "base64"):
        with pytest.raises(InputError, match="ENCODING"):
            decode(data, wrong, unheard)
    assert decode(data, "windows-1251", unheard).endswith("Сосна")


def test_padding_is_dropped_but_a_binary_file_is_refused():
    assert decode(b"oak\0\0,1\r\n\x1a", "", unheard) == "oak,1"
    with pytest.raises(InputError, match="not a text file"):
        decode(b"SQLite format 3\0\x10\0\x01\xff", "", unheard)


@pytest.mark.parametrize(
    "text",
    [
        "x,y,name\r10.5,20.5,oak\r11.5,21.5,red fir",
        "x,y,name\r\r\n10.5,20.5,oak\r\r\n11.5,21.5,red fir",
        "sep=:\nx:y:name\n10.5:20.5:oak\n11.5:21.5:red fir",
        '"sep=|"\nx|y|name\n10.5|20.5|oak\n11.5|21.5|red fir',
        'x , y, name\n10.5 , 20.5, oak\n11.5, 21.5, "red fir"',
        '  x     y  name\n10.5 \t20.5  oak\n11.5  21.5  "red fir"',
        "Stand 12, 3, 4\nPlot;7;Day;2\n\nx;y;name;\n10.5;20.5;oak;\n;;;\n11.5;21.5;red fir;",
        "Lat;45.2;Lon;10.9\nx;y;name\n10.5;20.5;oak\nx;y;name\n11.5;21.5;red fir",
        "Position,,Tree\nx,y,name\n[m],m,\n10.5,20.5,oak\n11.5,21.5,red fir",
    ],
)
def test_layouts_give_the_same_table(text):
    table = table_of(text)
    drop_units(table)
    assert table.columns == COLUMNS


@given(
    st.lists(st.text('ab 1,;|\t"é', max_size=6).map(str.strip), min_size=1, max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(".,"),
)
def test_what_a_csv_writer_saves_comes_back(remarks, separator, line_end, mark):
    saved = io.StringIO()
    writer = csv.writer(saved, delimiter=separator, lineterminator=line_end)
    writer.writerow(["id", "x", "y", "remark"])
    writer.writerows([i, f"10{mark}5", f"20{mark}5", remark] for i, remark in enumerate(remarks))
    assert table_of(saved.getvalue()).columns["remark"] == remarks


def test_rows_are_numbered_as_in_the_file():
    assert table_of('Title\n\nx,y,note\n1,2,"two\nlines"\n\n3,4,').numbers == [4, 7]


def test_repeated_and_absent_names_are_made_distinct():
    assert list(table_of("x,y,h,H,,h_2,\n1,2,3,4,5,6,").columns) == [
        *("x", "y", "h", "H_3", "field_5", "h_2")
    ]
    assert table_of("1,2\n3,4").columns == {"field_1": ["1", "3"], "field_2": ["2", "4"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,h\n1.5,2.5,3.5\n1.5,2.5,3,5", "Row 3 has 4 cells"),
        ('x,y,note\n1,2,"big\n3,4,small\n5,6,small', "quotation mark in row 2"),
        ('x,y,note\n1,2,ok\n1,2,"big', "quotation mark in row 3"),
        ('x,y,note\n1,2,oak\n3,4,"\n5,6,"\n7,8,fir', "quotation mark in row 3"),
        ("x y dbh h\n1 2 30 20\n1 2    20", "row 3 has fewer"),
        ("plot sp dbh\nA oak 20\nB 21\nC fir 22", "row 3 has fewer"),
        ("plot,dbh,h\n1,20,18\n\nPlot,h,dbh\n2,18,30", "Row 4 names the columns again"),
        ("x,y\n", "no rows"),
        ("", "no rows"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        table_of(text)


def test_a_row_that_ends_early_is_named():
    warnings = {}
    assert table_of("x,y,h\n1,2,3\n4,5", warnings.__setitem__).columns["h"] == ["3", ""]
    assert warnings["short-rows"].endswith(": 3.")


@pytest.mark.parametrize(
    "pair",
    [
        *("X;Y", "Easting (m);Northing", "East_m;North_m", "E;N", "UTM_E;UTM_N", "utmx;utmy"),
        *("POINT_X;POINT_Y", "xcoord;ycoord", "gx;gy", "decimalLongitude;decimalLatitude"),
        *("Rechtswert;Hochwert", "Y (Rechtswert);X (Hochwert)", "X-Koordinate;Y-Koordinate"),
        *("Längengrad;Breitengrad", "Länge;Breite", "X_L93;Y_L93", "Abscisse;Ordonnée"),
        *("Est;Nord", "Longitudine;Latitudine", "Coordenada X;Coordenada Y", "Este;Norte"),
        *("Longitud;Latitud", "Leste;Norte", "lng;lat", "plot_x;plot_y"),
    ],
)
def test_coordinates_are_found_by_name_in_either_order(pair):
    x, y = pair.split(";")
    assert axes_of(f"n°;{y};height;{x}") == axes_of(f"{x};{y};height") == (x, y)


@pytest.mark.parametrize(
    "others", ["crown_x;crown_y", "r_north;r_east;r_south;r_west", "Länge;Breite", "N", "h_est"]
)
def test_sizes_and_directions_are_no_coordinates(others):
    assert axes_of(f"{others};x;y") == ("x", "y")


@pytest.mark.parametrize("second", ["lon;lat", "plot_x;plot_y", "x;y", "E;N", "Easting m;Northing"])
def test_two_pairs_need_one_name(second):
    with pytest.raises(InputError, match=r"more than one pair.*X_FIELD"):
        axes_of(f"x;y;{second}")
    assert axes_of(f"x;y;{second}", x="X") == ("x", "y")


def test_an_empty_second_pair_is_no_rival():
    assert choose_axes(table_of("x,y,lon,lat\n1,2,NA,")) == ("x", "y")


def test_cells_are_typed_without_loss():
    assert repr(typed("1", "NA", "3")) == "[1, None, 3]"
    assert repr(typed("1,0", "-", "3")) == "[1.0, None, 3.0]"
    assert typed("NA", "") == [None, None]
    assert typed("PA", "NA", "#N/A", "") == ["PA", "NA", None, None]
    for codes in (["007", "12"], ["1.1", "1.10"], ["12345678901234567"], ["12E3"], ["none"]):
        assert typed(*codes) == codes


def positions(text):
    table, warnings = table_of(text), {}
    reader = ValueReader(table, "", ".")
    xy = read_positions(table, choose_axes(table), reader, warnings.__setitem__)
    return xy, warnings


def test_degrees_minutes_and_seconds_are_read():
    xy, warning = positions("lon;lat\n10°30'36\"W;45°15'S\nE 10 30,6;45.25°\n10°30'N;45°61'")
    np.testing.assert_allclose(xy, [[-10.51, -45.25], [10.51, 45.25], [np.nan, np.nan]])
    assert "row 4" in warning["unreadable-coordinates"]


def test_zero_zero_is_no_position_only_when_it_lies_far_away():
    xy, warning = positions("x,y\n0,0\n650001,5005001\n650009,5005002\n650003,5005008")
    assert np.isnan(xy[:, 0]).tolist() == [True, False, False, False]
    assert "row 2" in warning["no-position-code"]
    assert not np.isnan(positions("x,y\n0,0\n1,1\n9,2\n3,8")[0]).any()


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Stammfuß", "cp850"),
        ("Weißtanne", "cp850"),
        ("Guaraná;Jatobá", "cp1252"),
        ("Stammfuß", "mac_roman"),
        ("Bjørk;Rødgran;Ælm", "cp1252"),
        ("Mélèze;Lärche;Piñón;Bjørk", "cp1252"),
        ("Área m²;Ø cm", "cp1252"),
        ("Výška;Modřín;Bříza", "cp1250"),
        ("Świerk;Dąb;Wysokość", "cp1250"),
        ("Świerk;Dąb;Wysokość", "cp852"),
        ("Bērzs;Egle;Ozols;Kļava", "cp1257"),
        ("Kayın;Meşe;Göknar", "cp1254"),
    ],
)
def test_the_words_decide_between_code_pages(words, encoding):
    assert decode(words.encode(encoding), "", unheard) == words


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("tree,a,b,aspect,forked\n1,2,3,E,N\n2,2,3,S,Y", 1),
        ("plot,species,dbh\nA,oak,dead\nA,fir,20\nB,fir,21\nB,oak,22", 1),
        ("plot,2010,2015\n1,20,22\n2,18,19", 1),
        ("Stand,North,Crew,B\nplot,tree,dbh\n1,1,20\n1,2,22", 2),
        ("plot,dbh,h\n-,cm,m\n1,20,18", 1),
        ("1,oak,20\n2,fir,dead\n3,oak,22\n4,oak,23", 0),
    ],
)
def test_the_header_is_the_row_of_words_above_numbers(text, number):
    assert table_of(text).header_number == number


@pytest.mark.parametrize("pair", ["Xfield;Yfield", "lokalx;lokaly", "EastingUTM;Northing (m)"])
def test_coordinates_are_found_under_less_usual_names(pair):
    assert axes_of(f"max;sex;xmin;ymin;{pair}") == tuple(pair.split(";"))
