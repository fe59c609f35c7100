"""The words of a site table's headings, without case, accents, spaces or punctuation.

A heading is made of a name, of qualifiers and of a unit. In "Peak su (kPa)" they are "su", "peak" and "kpa".
The name gives the column's role, which is "sounding", one of COORDINATES or one of MEASURED.
The names of a soil property are declared with it, in ``slopedist/_properties.py``.
"""

from collections.abc import Mapping

from slopedist._properties import COMMON_PROPERTIES, PROPERTIES


def by_word(groups: Mapping[str, str]) -> dict[str, str]:
    """The meaning of each word, from the words for each meaning."""
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


HORIZONTAL = ("x", "chainage", "offset", "easting", "northing")
VERTICAL = ("depth", "level", "z", "y")  # the least ambiguous first
COORDINATES = (*HORIZONTAL, *VERTICAL, "collar")  # the collar is the level of the top of a sounding
MEASURED = ("su", *PROPERTIES)  # su is the undrained strength, which a layer holds as its cohesion
ALWAYS_MEASURED = ("su", *COMMON_PROPERTIES)  # The others are known only to a study that has them as fields.

QUANTITY = {
    **dict.fromkeys(COORDINATES, "length"),
    "su": "stress",
    **{name: entry.quantity for name, entry in PROPERTIES.items()},
}
"""What each role that holds numbers is a measure of."""

PLAIN_NAMES = by_word(
    {
        "x": "x xcoordinate xcoord",
        "y": "y ycoordinate ycoord",
        "level": "elevation level",
        "depth": "depth",
        "su": "su cu undrainedshearstrength",
        **{name: entry.plain_headings for name, entry in COMMON_PROPERTIES.items()},
    }
)
"""Names that leave no doubt that the column is meant to be read."""

DENSITY_NAMES = by_word(
    {"unit_weight": "density dens rho dichte feuchtdichte dichtheid densidad densite densita massevolumique densitet"}
)
"""Names of a mass per volume, which is converted to a unit weight."""

_OTHER_NAMES = by_word(
    {
        "sounding": """borehole bh hole holeid drillhole bore boring sounding cpt cptu location loca locaid pointid
            trialpit testpit pit well bohrung sondierung aufschluss sondering sondage forage sondeo sondaggio furo
            borrhal borhull""",
        "chainage": """chainage ch chain station sta stn stationing distance dist abstand afstand metrering
            abscisse distancia progresiva progressiva""",
        "offset": "offset",
        "easting": "easting eastings east e rechtswert ostwert xrd rdx nate",
        "northing": "northing northings north n hochwert nordwert yrd rdy natn",
        "z": "z",
        "level": """elev el lvl rl reducedlevel altitude hohe hoehe kote hoogte niveau peil cote cota quota niva
            elevacion nivel rzedna""",
        "collar": """collar ground gl egl ogl groundsurface surface seabed mudline topofhole topofborehole
            maaiveld maaiveldhoogte gok gelandehohe ansatzhohe ansatzpunkt terrain terrainnaturel tn terreno""",
        "depth": """depths dpth penetration penetrationlength tiefe teufe diepte sondeerlengte profondeur prof
            profundidad profundidade profondita djup dybde syvyys głebokosc глубина 深度""",
        "su": """undrained undrainedstrength shearstrength vanestrength vaneshear vane torvane hv hsv fv fvt
            vst sua suc sud cfu tauf taufu
            undranierte undrainierte scherfestigkeit ongedraineerde schuifsterkte nondrainee nodrenada
            nondrenata naodrenada resistanceaucisaillement resistenciaalcorte
            skjuvhallfasthet skjærstyrke""",
        **{name: entry.other_headings for name, entry in COMMON_PROPERTIES.items()},
    }
)

NAMES = PLAIN_NAMES | DENSITY_NAMES | _OTHER_NAMES
"""The role of a column by its name."""

QUALIFIERS = by_word(
    {
        "filler": "in en of the at value values measured soil tov existing original",
        "label": "id no nr num number name ref code",
        "coordinate": "coordinate coordinates coord position pos horizontal along section local utm rd",
        "sample": """sample samp specimen spec test reading tip mid middle midpoint centre center interval range
            mean average avg""",
        "from": "from von van de desde",
        "to": "to bis tot a hasta",
        "top": "top start upper",
        "bottom": "bottom bot base end lower",
        "above datum": """aod od odn asl amsl msl nap tovnap taw ahd ngf nn nhn unn unhn uber um snm slm pd cd acd
            navd navd88 ngvd ngvd29 datum abovedatum abovesealevel aboveordnancedatum""",
        "below ground": """bgl bgs bg begl bsf bsb bml mv ugok untergok belowground belowgroundlevel belowgl
            belowgroundsurface belowsurface belowseabed belowseafloor belowmudline fromgroundlevel fromsurface""",
        "test": """peak p pk undisturbed intact insitu field lab laboratory shear hand tv
            pocketpenetrometer pp fallcone fc triaxial tx uu ciu cau cauc dss corrected corr derived interpreted
            angle strength intercept apparent pic""",
        "effective": "effective eff prime drained effektive effectieve efectiva",
        "total": "total t bulk wet moist natural nat unsat humide",
        "bulk or buoyant": "b",  # British and American usage differ
        "saturated": "saturated sat",
        "buoyant": "buoyant buoy submerged sub auftrieb unterauftrieb dejauge sumergido",
        "dry": "dry d trocken droog sec seche seco seca",
        "remoulded": """remoulded remolded remould remold rem r residual resid res disturbed softened cv cs
            criticalstate constantvolume postpeak gestort geroerd remanie remaniee residuel residuelle remoldeada""",
    }
)
"""The kind of each word that may stand beside a name."""

DATUM_QUALIFIERS = frozenset({"above datum", "below ground"})
"""The kinds that say where a height is counted from."""

END_QUALIFIERS = frozenset({"from", "to", "top", "bottom"})
"""The kinds that name an end of an interval."""

_OF_A_COORDINATE = {"filler", "coordinate", "sample"}
_OF_A_HEIGHT = _OF_A_COORDINATE | END_QUALIFIERS | DATUM_QUALIFIERS
_OF_A_MEASUREMENT = {"filler", "sample", "test"}

ALLOWED_QUALIFIERS = {
    "sounding": {"filler", "label", "sample"},
    **dict.fromkeys(HORIZONTAL, _OF_A_COORDINATE),
    **dict.fromkeys(VERTICAL, _OF_A_HEIGHT),
    "collar": _OF_A_COORDINATE | {"above datum"},
    "su": _OF_A_MEASUREMENT,
    **{name: _OF_A_MEASUREMENT | entry.qualifiers for name, entry in PROPERTIES.items()},
}
"""By role: the kinds of qualifier that leave a column what its name says."""

CONE_NOT_READ = "cone resistance is converted only in a table without strengths; beside weights, give a cone_factor"
SLEEVE_NOT_READ = "a cone's sleeve friction and pore pressure are not used"

OTHER_MEASUREMENTS = by_word(
    {
        CONE_NOT_READ: "qc qt coneresistance tipresistance conusweerstand spitzendruck spitzenwiderstand",
        "a net cone resistance is not converted to strength; give qc or qt": "qn qnet",
        SLEEVE_NOT_READ: "fs rf u2 sleeve frictionratio porepressure",
        "blow counts are not converted to strength": "spt nspt n60 n160 nvalue blows blowcount",
        "a compressive strength is not converted to su": "ucs qu unconfined",
        "a dry weight leaves out the water in the soil": "trockendichte trockenwichte",
        "it is not a strength or a unit weight": """w wc mc watercontent moisture ll pl pi ip wl wp liquidlimit
            plasticlimit plasticity voidratio e0 ocr st sensitivity gs specificgravity particledensity
            relativedensity dr modulus permeability fines""",
    }
)
"""Why each of these measurements cannot be used."""
