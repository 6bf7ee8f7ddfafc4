"""A synthetic GTFS feed of one trip, to vary in tests."""

from datetime import date

WEDNESDAY = date(2026, 3, 11)
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
CALLS = "trip_id,stop_sequence,stop_id,arrival_time,departure_time,shape_dist_traveled\n"
FEED = {
    "agency": "agency_timezone\nEurope/Berlin\n",
    "routes": "route_id,route_type\nR,102\nBus,3\n",
    "trips": "route_id,service_id,trip_id\nR,S,T\n",
    "calendar": WEEK + "S,1,1,1,1,1,1,1,20260101,20261231\n",
    "stops": "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\n"
    "A,Alpha,50,10,1,\nA1,Platform 1,,,0,A\nA1x,Front,,,4,A1\nA2,Platform 2,,,0,A\nAe,Door,,,2,A\n"
    "B,Beta,51,10,,\nC,Gamma,52,10,,\nD,Delta,53,10,,\n-007,beta,51,10.001,,\n",
}


def calls(*rows):
    """`A 8:00 8:05` is a call of trip T; a lone time is both, and `-` is blank."""
    lines = []
    for number, row in enumerate(rows):
        stop, arrive, depart, distance = [*row.replace(" -", " ").split(" "), None, None][:4]
        lines.append(
            f"T,{number * 5},{stop},{arrive},{arrive if depart is None else depart},{distance or ''}\n"
        )
    return CALLS + "".join(reversed(lines))


SIMPLE = calls("A 8:00:00", "B 9:00:00")


def hops(instance):
    return sorted((leg.depart, leg.arrive, leg.from_ + leg.to) for leg in instance.legs)
