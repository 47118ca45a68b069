"""Three made-up values, 1.5, a gap and 3.5, from 1 March 2001, in each named format."""

import json

DATES = ["2001-03-01", "2001-03-02", "2001-03-03"]

RDB = """\
# Data provided for site 01000001
agency_cd\tsite_no\tdatetime\t11_00065_00003\t11_00065_00003_cd\t12_00060_00003\t12_00060_00003_cd
5s\t15s\t20d\t14n\t10s\t14n\t10s
USGS\t01000001\t2001-03-01\t7.1\tA\t1.5\tA:e
USGS\t01000001\t2001-03-02\t7.2\tA\tIce\tP
USGS\t01000001\t2001-03-03\t\t\t3.5\tP
# Data provided for site 01000002
agency_cd\tsite_no\tdatetime\t21_00010_00001\t21_00010_00001_cd
5s\t15s\t20d\t14n\t10s
USGS\t01000002\t2001-03-01\t8\tA
USGS\t01000002\t2001-03-09\t9\tA
"""


def _waterml_series(parameter, values):
    entries = [
        {"value": value, "dateTime": f"{day}T00:00:00.000"}
        for day, value in zip(DATES, values, strict=True)
    ]
    return {
        "name": f"USGS:01000001:{parameter}:00003",
        "sourceInfo": {"siteCode": [{"value": "01000001"}]},
        "variable": {
            "variableCode": [{"value": parameter}],
            "unit": {"unitCode": "ft3/s"},
            "options": {"option": [{"optionCode": "00003"}]},
            "noDataValue": -5.0,
        },
        "values": [{"value": entries}],
    }


_WATERML_SERIES = [_waterml_series("00010", "789"), _waterml_series("00060", ["1.5", "-5", "3.5"])]
WATERML = json.dumps({"value": {"timeSeries": _WATERML_SERIES}})

_OGC_KEYS = {
    "monitoring_location_id": "USGS-01000001",
    "parameter_code": "00060",
    "statistic_id": "00003",
    "unit_of_measure": "ft^3/s",
}
OGC = json.dumps(
    {
        "features": [
            {"properties": _OGC_KEYS | {"time": day, "value": value}}
            for day, value in ((DATES[2], "3.5"), (DATES[0], "1.5"))
        ],
        "links": [{"rel": "next"}],
    }
)

_EVENTS = [
    {"date": day, "time": "06:00:00", "value": value}
    for day, value in zip(DATES, ["1.5", "-5.0", "3.5"], strict=True)
]
_FEWS_HEADER = {"locationId": "Weir", "parameterId": "Q", "missVal": "-5", "units": "m3/s"}
FEWS_JSON = json.dumps({"timeSeries": [{"header": _FEWS_HEADER, "events": _EVENTS}]})
FEWS_XML = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<TimeSeries xmlns="urn:pi"><series><header>\n'
    + "".join(f"<{tag}>{text}</{tag}>\n" for tag, text in _FEWS_HEADER.items())
    + "</header>\n"
    + "".join('<event date="{date}" time="{time}" value="{value}"/>\n'.format(**e) for e in _EVENTS)
    + "</series></TimeSeries>\n"
)

WSC = """\
\ufeffDaily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)
 ID,PARAM,Date,Value,SYM
09ZZ001,2,2001/03/01,0.61,
09ZZ001,2,2001/03/02,0.62,
09ZZ001,1,2001/03/01,1.5,B
09ZZ001,1,2001/03/02,,
09ZZ001,1,2001/03/03,3.5,
"""

BOM = """\
#,"Hydrologic Reference Stations"
#,"Daily streamflow (ML/day) and quality code"
#,"Catchment area:", 99.0,"km^2"
Date,Q,QCode
2001-03-01,1.5,10
2001-03-02,,150
2001-03-03,3.5,150
"""

GKD = """\
Quelle:;"www.gkd.bayern.de"
Datenbankabfrage:;"04.03.2001 10:00"
Messstellen-Nr.:;19999999

"Tageswerte Abfluss [m³/s]"
Datum;Maximum;Mittelwert;Prüfstatus
2001-03-01;1,9;1,5;Geprueft
2001-03-02;;;Rohdaten
2001-03-03;3,9;3,5;Rohdaten
"""

EHYD = """\
Messstelle:   ;Musterdorf
 gültig seit: ;Höhe:
  01.01.1990  ;412,5
Einheit:      ;m³/s
Werte:
01.03.2001 00:00:00 ;   1,5 ;
02.03.2001 00:00:00 ;Lücke  ;
03.03.2001 00:00:00 ;   3,5 ;
"""

_DAYS = [f"Vazao{day:02}" for day in range(1, 32)]
HIDROWEB = "\n".join(
    [
        "NivelConsistencia: 1 = Bruto, 2 = Consistido",
        ";".join(["EstacaoCodigo;NivelConsistencia;Data;Media", *_DAYS])
        + "".join(f";{day}Status" for day in _DAYS),
        "59999000;2;01/03/2001;2,5;1,5;;3,5" + ";" * 28 + ";1" * 31,
        "59999000;1;01/03/2001;8;8;8;8" + ";" * 28 + ";1" * 31,
    ]
)

# By format: the file and its unit.
SAMPLES = {
    "usgs-rdb": (RDB, "ft3/s"),
    "usgs-waterml-json": (WATERML, "ft3/s"),
    "usgs-ogc-json": (OGC, "ft^3/s"),
    "fews-pi-json": (FEWS_JSON, "m3/s"),
    "fews-pi-xml": (FEWS_XML, "m3/s"),
    "wsc": (WSC, "m3/s"),
    "bom-hrs": (BOM, "ML/day"),
    "gkd": (GKD, "m³/s"),
    "ehyd": (EHYD, "m³/s"),
    "hidroweb": (HIDROWEB, "m3/s"),
}
