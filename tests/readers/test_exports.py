"""Small files in the dialects of loggers and dashboards."""

import json

import pytest

from colme_dist.readers.senml import resolve

TOA5 = """\
"TOA5","Ridge","CR1000","4711","CR1000.Std.32","CPU:soil.CR1","2231","Hourly"
"TIMESTAMP","RECORD","BattV_Min","SoilT_Avg(1)","SoilT_Avg(2)"
"TS","RN","Volts","Deg C","Deg C"
"","","Min","Avg","Avg"
"2024-05-01 23:00:00",17,12.9,"NAN",8.5
"2024-05-01 24:00:00",18,12.8,7.25,8.25
"2024-05-02 01:00:00",19,12.8,7,8
"""
THINGSPEAK = """\
created_at,entry_id,field1,field2,latitude,longitude,elevation,status
2024-05-01 10:00:03 UTC,1,21.5,40,,,,
2024-05-01 10:00:19 UTC,2,"21.75\r\n",41,,,,
"""
INFLUX = """\
#group,false,false,false,false,true,true
#datatype,string,long,dateTime:RFC3339,double,string,string
#default,_result,,,,,
,result,table,_time,_value,_field,host
,,0,2024-05-01T10:00:00Z,1.5,temp,a
,,1,2024-05-01T10:00:00Z,2.5,temp,b

#group,false,false,false,false,true,true
#datatype,string,long,dateTime:RFC3339,long,string,string
#default,_result,,,,,
,result,table,_time,_value,_field,host
,,2,2024-05-01T10:00:01Z,40,hum,a
"""
HOBO = """\
\ufeff"Plot Title: pond"
"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: 1)","Host Connected (LGR S/N: 1)"
1,05/13/24 11:30:00 AM,9.5,
2,05/13/24 12:30:00 PM,10.5,
3,05/13/24 12:41:07 PM,,Logged
4,05/13/24 01:30:00 PM,11.5,
"""
BUOY = """\
#YY  MM DD hh mm WSPD  ATMP
#yr  mo dy hr mn  m/s  degC
2024 01 02 00 10  5.0    MM
2024 01 01 23 50  6.0   4.5
2024 01 01 23 40  7.0   4.0
"""
SENML = [
    {"bn": "dev:a/", "bt": 1.7e9, "bu": "Cel", "n": "t", "v": 20.5},
    {"n": "t", "t": 60, "v": 21},
    {"bn": "dev:b/", "bv": 10, "n": "t", "t": 60, "v": 0.5},
    {"n": "t", "v": 1},
]
EXPORTS = {
    "toa5": (TOA5, {"value_column": "soilt_avg(1)"}, {"log": [None, 7.25, 7]}),
    "thingspeak": (THINGSPEAK, {"value_column": "field1"}, {"log": [21.5, 21.75]}),
    "thingspeak, one field": (
        "created_at,entry_id,field1\n2024-05-01T10:00:03+02:00,7,1.5\n2024-05-01T10:00:19+02:00,8,2\n",
        {},
        {"log": [1.5, 2]},
    ),
    "thingspeak json": (
        '{"channel": {"id": 9}, '
        '"feeds": [{"created_at": "2024-05-01T10:00:03Z", "entry_id": 1, "field1": "4"}]}',
        {},
        {"log": [4]},
    ),
    "grafana": (
        'sep=,\r\n"Time","hall","attic"\r\n'
        "2024-05-01 10:00:00,21.5 °C,\r\n2024-05-01 10:01:00,22 °C,18 °C\r\n",
        {},
        {"hall": [21.5, 22], "attic": [None, 18]},
    ),
    "grafana, raw": (
        '"Time","a","b"\n1714557660000,2,4\n1714557600000,1,3\n',
        {},
        {"a": [1, 2], "b": [3, 4]},
    ),
    "grafana, series as rows": (
        'Series;Time;Value\n"a";"2024-05-01T10:00:00+02:00";1.5\n"b";"2024-05-01T10:00:00+02:00";null\n'
        '"a";"2024-05-01T10:01:00+02:00";2\n"b";"2024-05-01T10:01:00+02:00";3\n',
        {},
        {"a": [1.5, 2], "b": [None, 3]},
    ),
    "influxdb": (INFLUX, {"where": "_field=temp"}, {"a": [1.5], "b": [2.5]}),
    "hobo": (HOBO, {}, {"log": [9.5, 10.5, None, 11.5]}),
    "home assistant": (
        "entity_id,state,last_changed\nsensor.a,unavailable,2024-05-01T10:00:00.000Z\n"
        "sensor.a,1.5,2024-05-01T10:00:07.120Z\nsensor.a,2,2024-05-01T10:03:00.000Z\n"
        "sensor.b,7,2024-05-01T10:01:00.000Z\nsensor.b,unknown,2024-05-01T10:02:00.000Z\n",
        {},
        {"sensor.a": [1.5, 2], "sensor.b": [7, None]},
    ),
    "weather service": (
        "numer_sta,date,t,\n7,20140101010000,mq,\n7,20140101000000,280.5\n"
        "9,20140101000000,281,\n9,20140101010000,282,\n",
        {},
        {"7": [280.5, None], "9": [281, 282]},
    ),
    "buoy": (BUOY, {"value_column": "ATMP"}, {"log": [4, 4.5, None]}),
    "motes": (
        "1163438041250 2 21,5\n1163438041468 1 20\n1163438042250 2 21,75\n1163438042700 1 20,25\n",
        {"agent_column": 2},
        {"1": [20, 20.25], "2": [21.5, 21.75]},
    ),
    "engines": (
        "1 1 641.5  \n1 2 642.5  \n2 1 640.0  \n",
        {"agent_column": "1", "time_column": "2", "value_column": "3"},
        {"1": [641.5, 642.5], "2": [640, None]},
    ),
    "date and time apart": (
        "Date;Time;T;;,,\n13/03/2004;00.00.00;2,5;;\n12/03/2004;23.00.00;1,5;;,\n;;;;,,\n",
        {},
        {"log": [1.5, 2.5]},
    ),
    "json lines": (
        '{"device": "007", "ts": 2, "payload": {"temp": 2.5}}\n\n'
        '{"device": "007", "ts": 1, "payload": {"temp": 1}}\n'
        '{"ts": 1, "device": 8, "payload": {"temp": null}}\n{"ts": 2, "device": 8, "payload": {"temp": "4"}}',
        {},
        {"007": [1, 2.5], "8": [None, 4]},
    ),
    "json columns": ('{"tick": [1, 2], "a": [1.5, 2], "b": [3, NaN]}', {}, {"a": [1.5, 2], "b": [3, None]}),
    "json lines with comments": (
        '// log\n{"tick": 1, "v": 2}\n# restart\n{"tick": 2, "v": 3}',
        {},
        {"log": [2, 3]},
    ),
    "json, nested": (
        '{"ids": {"device_id": "a"}, "up": {"n": 7, "temp": 1.5}}\n'
        '{"ids": {"device_id": "b"}, "up": {"temp": 2}}',
        {"value_column": "temp"},
        {"a": [1.5], "b": [2]},
    ),
    "json, a list a device": (
        '{"a": [{"ts": 2, "value": 2}, {"ts": 1, "value": 1}], "b": [{"ts": 2, "value": 3}]}',
        {},
        {"a": [1, 2], "b": [None, 3]},
    ),
    "json, columns inside": (
        '{"latitude": 52.5, "elevation": 38, "hourly": {"time": ["2024-05-01T10:00"], "t2m": [1.5]}}',
        {},
        {"log": [1.5]},
    ),
    "json from pandas": ('{"a": {"0": 1.5, "1": 2}, "b": {"1": 3}}', {}, {"a": [1.5, 2], "b": [None, 3]}),
    "json from pandas, by index": (
        '{"0": {"a": 1.5}, "1": {"a": 2, "b": 3}}',
        {},
        {"a": [1.5, 2], "b": [None, 3]},
    ),
    "json from pandas, split": (
        '{"columns": ["a", "b"], "index": [0, 1], "data": [[1.5, null], [2, 3]]}',
        {},
        {"a": [1.5, 2], "b": [None, 3]},
    ),
    "senml": (json.dumps(SENML, indent=1), {}, {"dev:a/t": [20.5, 21], "dev:b/t": [11, 10.5]}),
    "senml, a pack a line": (
        '[{"n": "a", "v": 1}, {"n": "b", "v": 3}]\n[{"n": "a", "v": 2}, {"n": "b", "vb": true}]',
        {},
        {"a": [1, 2], "b": [3, 1]},
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_export(read, streams, name):
    content, settings, expected = EXPORTS[name]
    assert streams(read(content, **settings)) == expected


@pytest.mark.parametrize(
    ("content", "fix"),
    [
        (TOA5, "--value-column BattV_Min"),
        (THINGSPEAK, "--value-column field1"),
        (INFLUX, "--quantity-column _field"),
        (json.dumps([*SENML, {"n": "h", "u": "%RH", "v": 40}]), "different units"),
        ('{"id": "a", "value": 1}\n{"id": "a", "val', "line 2, is not valid JSON"),
        ('[{"n": "a", "v": "warm"}]', "record 1 is not valid SenML"),
        ("[[1, 2], [3, 4]]", "something other than records"),
        ("[]", "no rows of readings"),
    ],
)
def test_what_an_export_leaves_open_is_asked(refusal, content, fix):
    assert fix in refusal(content)


def test_senml_base_fields_hold_until_replaced():
    assert [each[:4] for each in resolve([{"bver": 10}, *SENML[1:3], {"n": "door", "vs": "open"}])] == [
        ("t", 60, None, 21),
        ("dev:b/t", 60, None, 10.5),
        ("dev:b/door", None, None, None),
    ]
